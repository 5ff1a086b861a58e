"""Puts the sbetc program in the wheel, if SBETC_WHEEL_PROGRAM names one. Such a wheel is for one platform only."""

import os
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ProgramHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not (named := os.environ.get("SBETC_WHEEL_PROGRAM")):
            return
        if not (program := Path(named)).is_absolute() or not program.is_file():
            raise FileNotFoundError(f"SBETC_WHEEL_PROGRAM is {named}: give the absolute path of the built program")
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["shared_scripts"][str(program)] = "sbetc"
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
