"""The wheel, installed away from the checkout, must carry everything that the demo needs."""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx2

from tests.support.servers import serving

CHECKOUT = Path(__file__).parents[2]


def _install(folder):
    """An environment that borrows this one's libraries, but not its link to the checkout."""

    def run(*arguments):
        subprocess.run(arguments, check=True, cwd=folder)

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", CHECKOUT)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    pip = (sys.executable, "-m", "pip", "--python", "venv/bin/python")
    run(*pip, "install", "--no-deps", "--no-index", *folder.glob("*.whl"))
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    _lend_compiled_code(packages)
    return folder / "venv/bin"


def _lend_compiled_code(packages):
    """Compiling again would take minutes. Numba trusts its cache by the source's size and time."""
    for source in packages.glob("app/stats/**/*.py"):
        shutil.copystat(CHECKOUT / source.relative_to(packages), source)
    for cached in CHECKOUT.glob("app/stats/**/*.nb[ic]"):
        copy = packages / cached.relative_to(CHECKOUT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(cached, copy)


def test_the_installed_wheel_serves_the_demo(tmp_path):
    programs = _install(tmp_path)
    asking = [programs / "python", "-c", "import app; print(app.__file__)"]
    assert subprocess.check_output(asking, cwd=tmp_path, text=True).startswith(str(tmp_path))
    seqtrial = programs / "seqtrial"
    with serving(None, "--demo", program=(seqtrial, "serve"), cwd=tmp_path) as server:
        token = re.search(r"API token: (\S+)", server.output)[1]
        client = httpx2.Client(base_url=server.url, headers={"Authorization": f"Bearer {token}"})
        looks = client.get("/api/v1/trials/indomethacin/looks").json()["items"]
        assert round(looks[-1]["comparisons"][0]["z"], 3) == 2.828
        assets = re.findall(r'"(/static/[^"]+)"', client.get("/login").text)
        assert {client.get(path).status_code for path in assets} == {200}
