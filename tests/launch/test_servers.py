"""The two servers, spoken to over loopback without a browser."""

import http.client
import json
import re
import signal
import socket
import sys

import psutil
import pytest
from support import servers

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def get(server, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=servers.START_SECONDS)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = "" if response.status == 101 else response.read().decode(errors="replace")
        return response
    finally:
        connection.close()


def kernel_id(page):
    return json.loads(re.search(r'id="jupyter-config-data"[^>]*>([^<]*)', page.text)[1])["kernelId"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    servers.write_notebook(folder / "start.ipynb", "md:# The $R_0$ <b>page</b>", "secret = 1")
    (folder / "picture.svg").write_text("<svg/>")
    return folder


@pytest.fixture(scope="module")
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as other:
        yield other.getsockname()[1]


@pytest.fixture(scope="module")
def private(folder, taken_port):
    nowhere = {"JUPYTER_DATA_DIR": str(folder / "picture.svg" / "jupyter")}  # as with a read-only home
    with servers.start("serve", folder, f"--port={taken_port}", env=nowhere) as server:
        yield server


@pytest.fixture(scope="module")
def shared(folder):
    with servers.start("serve", folder, "--ip=0.0.0.0") as server:
        yield server


def test_a_taken_port_is_explained_and_another_used(private, taken_port):
    assert f"Port {taken_port} is taken, so this server uses port {private.port}." in private.log
    assert get(private, "/").headers["Location"] == "/voila/render/start.ipynb"


def test_by_default_only_this_computer_can_connect(private):
    listening = [c for c in psutil.Process(private.process.pid).net_connections() if c.status == "LISTEN"]
    assert [connection.laddr.ip for connection in listening] == ["127.0.0.1"]
    assert private.token == ""
    assert get(private, "/voila/render/start.ipynb", Host="another-site.example").status == 403


def test_a_page_has_a_title_and_a_language_and_neither_code_nor_outside_links(private):
    page = get(private, "/voila/render/start.ipynb?template=lab").text
    assert '<html lang="en">' in page
    assert "<title>The R0 &lt;b&gt;page&lt;/b&gt;</title>" in page
    assert "secret" not in page
    for text in (page, get(private, "/voila/tree").text, get(private, "/voila/render/none.ipynb").text):
        assert re.findall(r'(?:src|href)="(?:https?:)?//[^"]*', text) == []


def test_a_visitor_who_leaves_before_the_page_arrives_leaves_no_kernel(private):
    before = set(private.kernels())
    with socket.create_connection(("127.0.0.1", private.port)) as visitor:
        visitor.sendall(b"GET /voila/render/start.ipynb HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        servers.wait_for(lambda: set(private.kernels()) - before, "the page's kernel")
    servers.wait_for(lambda: set(private.kernels()) == before, "the kernel to end", 120)


def test_a_kernel_whose_page_vanished_without_a_word_is_ended(folder):
    impatient = (
        "from epiwidgets.launch import cli, settings; settings.ABANDONED_KERNEL_SECONDS = 10; cli.main()"
    )
    options = ["serve", folder, "--port=0", "--no-browser", "--no-warm-up"]
    with servers.Server([sys.executable, "-c", impatient, *options]) as server:
        get(server, "/voila/render/start.ipynb")
        assert len(server.kernels()) == 1
        servers.wait_for(lambda: not server.kernels(), "the abandoned kernel to end", 120)


def test_beyond_loopback_nothing_is_given_without_the_token(shared):
    assert len(shared.token) >= 32
    assert "From another computer" in shared.log
    for path in ("/", "/voila/render/start.ipynb", "/voila/tree", "/voila/files/picture.svg"):
        for query in ("", "?token=wrong"):
            response = get(shared, path + query)
            assert (response.status, response.headers["Location"][:7]) == (302, "/login?")
    assert get(shared, "/voila/api/contents").status == 403
    assert shared.kernels() == []

    kernel = kernel_id(get(shared, f"/voila/render/start.ipynb?token={shared.token}"))
    for path in (f"/api/kernels/{kernel}/channels", f"/voila/execution/{kernel}"):
        assert get(shared, path, **UPGRADE).status == 403
    assert get(shared, f"/voila/api/shutdown/{kernel}", "POST").status == 403
    assert len(shared.kernels()) == 1


def test_the_printed_address_lets_a_student_in(shared):
    landing = get(shared, f"/?token={shared.token}")
    assert landing.headers["Location"] == "/voila/render/start.ipynb"
    cookie = "; ".join(value.partition(";")[0] for value in landing.headers.get_all("Set-Cookie"))
    assert get(shared, "/voila/files/picture.svg", Cookie=cookie).text == "<svg/>"
    assert get(shared, "/voila/files/start.ipynb", Cookie=cookie).status == 403
    assert "password" in get(shared, "/login").text


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_the_server_and_its_kernels(folder):
    with servers.start("serve", folder) as server:
        get(server, "/voila/render/start.ipynb")
        (kernel,) = server.kernels()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert not kernel.is_running()
        assert "Traceback" not in server.log


def test_lab_makes_a_copy_in_the_home_folder_and_always_takes_a_token(tmp_path, taken_port):
    home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    with servers.start("lab", f"--port={taken_port}", env=home) as server:
        assert f"Port {taken_port} is taken" in server.log
        assert "/lab/tree/start.ipynb?token=" in server.printed_url
        assert get(server, "/api/contents").status == 403
        listing = json.loads(get(server, f"/api/contents?token={server.token}").text)
    names = {entry["name"] for entry in listing["content"]}
    assert names == {path.name for path in (tmp_path / "epiwidgets-lessons").iterdir()} >= {"3-hopf.ipynb"}
