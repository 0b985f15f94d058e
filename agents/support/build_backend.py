"""Setuptools' build backend, with an editable install that type checkers can follow.

Setuptools maps `agents/` to `hetnet_agents` with an import hook, which mypy and pyright do not run. So an
editable install also puts on the path a folder with a link to each package.
"""

import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from setuptools import build_meta

_PATH_FILE = "hetnet_env_links.pth"


def __getattr__(hook: str) -> Any:
    return getattr(build_meta, hook)


def build_editable(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    name = build_meta.build_editable(wheel_directory, config_settings, metadata_directory)
    links = Path("build/editable").absolute()
    with suppress(OSError):  # Where no link can be made, the hook still serves Python itself.
        _link_packages(links)
    wheel = Path(wheel_directory, name)
    with ZipFile(wheel) as archive:
        files = {file: archive.read(file) for file in archive.namelist()}
    record = next(file for file in files if file.endswith(".dist-info/RECORD"))
    files[record] += f"{_PATH_FILE},,\n".encode()
    with ZipFile(wheel, "w") as archive:
        for file, content in {_PATH_FILE: f"{links}\n".encode(), **files}.items():
            archive.writestr(file, content)
    return name


def _link_packages(links: Path) -> None:
    links.mkdir(parents=True, exist_ok=True)
    folders = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    for package, folder in folders.items():
        if (links / package).exists():
            continue
        if sys.platform == "win32":
            # A symbolic link needs special rights there, and Python has only this private way to a junction.
            from _winapi import CreateJunction

            CreateJunction(str(Path(folder).absolute()), str(links / package))
        else:
            (links / package).symlink_to(Path("..", "..", folder))
