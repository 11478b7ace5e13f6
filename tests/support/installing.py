"""What the tests of installed trees and packages share."""
import os
import re
import shlex
import shutil
import subprocess
import tarfile
from pathlib import Path

from program import ENVIRONMENT, ROOT, SUBRAY

BUILD = Path(SUBRAY).parent
CMAKE = os.environ.get("SUBRAY_CMAKE", shutil.which("cmake"))
CPACK = Path(CMAKE).with_name("cpack")


def call(*words, env=None, **options):
    done = subprocess.run(list(map(str, words)), env=ENVIRONMENT | (env or {}), capture_output=True, text=True,
                          timeout=800, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def without_checkout(*words, **options):
    """Where the system allows it, with empty folders mounted over the checkout and the build."""
    hide = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"]), "sh", "-ec",
            'mount -t tmpfs none "$1"; mount -t tmpfs none "$2"; shift 2; exec "$@"', "sh", BUILD, ROOT]
    can_hide = subprocess.run([*hide, "true"], capture_output=True).returncode == 0
    return call(*(hide if can_hide else []), *words, **options)


def source_tree():
    """The source archive, unpacked as a git repository."""
    call(CPACK, "--config", BUILD / "CPackSourceConfig.cmake", "-B", Path("packages").resolve())
    archive, = Path("packages").glob("subray-*.tar.gz")
    with tarfile.open(archive) as packed:
        packed.extractall("source")
    source, = Path("source").resolve().iterdir()
    # A worktree's .git is a file, which would lead git back to the real repository.
    assert not (source / ".git").is_file() and not (source / ".git" / "HEAD").exists()
    for words in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "subray"]):
        call("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", *words)
    return source


def same_build():
    """The environment and options that compile as the build folder did, so that its cache has every object."""
    names = "CMAKE_GENERATOR|CMAKE_CXX_COMPILER_LAUNCHER|CMAKE_CXX_FLAGS_RELEASE|SUBRAY_WARNINGS_AS_ERRORS"
    settings = re.findall(rf"^({names}):\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.M)
    return {"CMAKE_ARGS": shlex.join(f"-D{name}={value}" for name, value in settings), "CCACHE_BASEDIR": os.getcwd()}


def check_module(python, **env):
    """Gives the folder that it was imported from."""
    folder, qfi = without_checkout(python, "-c", """if True:
        import subray
        data = subray.compute(shape="disk", size=0.25, measure=[], eigenvalues=0)
        print(subray.__path__[0], f"{data.qfi.item():.6f}", sep="\\n")
        assert subray.plot(data)""", env={"PYTHONPATH": "", "MPLBACKEND": "agg"} | env).splitlines()
    assert qfi == "17.756811" and all(Path(folder, name).exists() for name in ("py.typed", "_core.pyi"))
    return Path(folder).resolve()
