"""The commands and configurations of docs/nginx.md, with the test's own folders and addresses."""

import re
import shlex
import shutil
import subprocess

import pytest
from support import ROOT, run

from dxhash import Cluster

PAGE = (ROOT / "docs/nginx.md").read_text()
INSTALL, BUILD = re.findall(r"^```sh\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
FIXED, DNS, STREAM = re.findall(r"^```nginx\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)


def write(proxy, configuration, before=""):
    main, http = re.fullmatch(r"(.*?)(?:^http \{(.*)\}\n)?", configuration, re.DOTALL | re.MULTILINE).groups("")
    main, http = (re.sub(r"listen \d+", f"listen {proxy.address}", text) for text in (main, http))
    headers = "add_header X-Tried $upstream_addr always; add_header X-Worker $pid always;"
    proxy.write(before + main.replace("events {}", ""), headers + http)


def assert_both_modules_load(proxy):
    write(proxy, FIXED)
    assert (checked := proxy.check()).returncode == 0, checked.stderr
    write(proxy, STREAM, proxy.build.load_stream() + FIXED.splitlines()[0])
    assert (checked := proxy.check()).returncode == 0, checked.stderr


def test_installing_where_the_modules_folder_is_a_dangling_link(proxy, build):
    if not build.is_debians:
        pytest.skip("these steps are for Debian's nginx")
    (proxy.folder / "modules").symlink_to("usr/lib/nginx/modules")
    run("bash", "-ec", INSTALL.replace(" /usr/", f" {proxy.folder}/usr/"), cwd=ROOT)
    assert_both_modules_load(proxy)


def test_building_in_a_source_tree(proxy, build):
    """Debian's tree has `configure` where a release has it, and the crate's where a git checkout has."""
    options = ["--with-compat", "--with-stream"]
    if not build.is_debians:
        printed = subprocess.run([build.program, "-V"], env=proxy.environment, capture_output=True, text=True).stderr
        options = [word for word in shlex.split(printed.partition("arguments:")[2]) if "=" not in word]
    tree = shutil.copytree(build.source, proxy.folder / "source", ignore=shutil.ignore_patterns("objs*"))
    (proxy.folder / "dxhash").symlink_to(ROOT)
    run("bash", "-ec", BUILD, cwd=tree, DXHASH="../dxhash", OPTIONS=" ".join(options), MAKEFLAGS="")
    (proxy.folder / "modules").symlink_to(tree / "objs")
    assert_both_modules_load(proxy)


def test_servers_found_by_dns(proxy, build, dns, fleet, eventually):
    addresses, urls = fleet(3), [f"/{i}" for i in range(30)]
    dns.serve({"app.internal": addresses})
    (proxy.folder / "modules").symlink_to(build.modules)
    port = addresses[0].split(":")[1]
    assert "resolver 127.0.0.53 " in DNS
    write(proxy, DNS.replace("127.0.0.53", dns.address).replace(":8080", f":{port}"))
    proxy.start()
    eventually(lambda: proxy.answers(urls) == Cluster(addresses).lookup_many(urls))
