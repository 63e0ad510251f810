"""The name under which the first release had it."""

from ..commands.arguments import (
    add_key_options,
    add_plot_option,
    add_seed_option,
    add_source_arguments,
    count,
    non_negative,
    number,
    positive,
    whole,
)

__all__ = [
    "add_key_options",
    "add_plot_option",
    "add_seed_option",
    "add_source_arguments",
    "count",
    "non_negative",
    "number",
    "positive",
    "whole",
]
