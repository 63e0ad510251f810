"""The name under which the first release had it."""

from ..message_shape import fault_in

__all__ = ["fault_in"]
