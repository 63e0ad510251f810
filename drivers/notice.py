"""A warning that a program can act on without reading it."""

from typing import Self


class Notice(str):
    """A sentence for people, which carries one stable word for programs."""

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        notice = super().__new__(cls, sentence)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)
