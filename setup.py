"""envs/, players/ and conf/ install inside the package, where they cannot collide with a user's."""

from setuptools import find_packages, setup

FOLDERS = {"spsa_torch": "spsa_torch"} | {
    f"spsa_torch.{folder}": folder for folder in ("envs", "players", "conf")
}

setup(
    package_dir=FOLDERS,
    packages=[
        name
        for top, folder in FOLDERS.items()
        for name in (top, *(f"{top}.{below}" for below in find_packages(folder)))
    ],
)
