"""CURVE keys, kept in ZeroMQ's own certificate files."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.auth.certs import create_certificates, load_certificate
from zmq.utils import z85

from ..drivers import SettingError
from .places import expanded

Socket = zmq.Socket[bytes]

PUBLIC_SUFFIX, SECRET_SUFFIX = ".key", ".key_secret"
KEY_CHARACTERS = 40


@dataclass(frozen=True)
class KeyPair:
    public: bytes
    secret: bytes = field(repr=False)


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write a new pair as STEM.key and STEM.key_secret, the second for its owner's eyes alone."""
    public, secret = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    for path in (public, secret):
        if path.exists():
            raise SettingError(f"{path} exists, and keys are never overwritten: give another name")
    stem.parent.mkdir(parents=True, exist_ok=True)
    secret.touch(mode=0o600, exist_ok=False)
    create_certificates(stem.parent, stem.name)
    return public, secret


def key_pair(path: str | os.PathLike[str]) -> KeyPair:
    public, secret = _certificate(Path(path))
    if secret is None:
        raise SettingError(f"{path} holds no secret key: name the {SECRET_SUFFIX} file")
    if not _is_key(secret) or zmq.curve_public(secret) != public:
        raise SettingError(f"the keys in {path} are not a pair: make new ones")
    return KeyPair(public, secret)


def public_key(key_or_file: str | os.PathLike[str], directory: Path = Path()) -> bytes:
    """A public key, given as its 40 characters or as the name of a .key file."""
    given = os.fspath(key_or_file).strip()
    if given.endswith(PUBLIC_SUFFIX):
        return _certificate(directory / expanded(given))[0]
    if not _is_key(given.encode()):
        raise SettingError(
            f"{given!r} is neither a public key of {KEY_CHARACTERS} characters "
            f"nor a {PUBLIC_SUFFIX} file"
        )
    return given.encode()


def _certificate(path: Path) -> tuple[bytes, bytes | None]:
    try:
        path.open("rb").close()  # pyzmq's own error does not give the cause
        public, secret = load_certificate(path)
    except OSError as error:
        raise SettingError(f"cannot read key file {path}: {error.strerror}") from None
    except (ValueError, IndexError):
        public, secret = b"", None
    if not _is_key(public):
        raise SettingError(f"{path} is not a key file: make one with `sparsescope keys`")
    return public, secret


def _is_key(text: bytes) -> bool:
    return len(text) == KEY_CHARACTERS and set(text) <= set(z85.Z85CHARS)
