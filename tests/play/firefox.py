"""Drives an ordinary Firefox through Marionette, its built-in WebDriver, which takes no driver or package."""

import json
import socket
import subprocess
import time
from contextlib import contextmanager

_SETTINGS = {
    "marionette.port": 0,
    # Nothing but the loopback address is to be reached.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}
_SECONDS = 120
ENTER = "\ue007"


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._read()
        self("NewSession", timeouts={"implicit": 30_000})

    def _read(self):
        size = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(size)))

    def __call__(self, command, **keys):
        message = json.dumps([0, 1, f"WebDriver:{command}", keys]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._read()
        assert error is None, error["message"]
        return result.get("value", result)

    def find(self, path):
        """The first element on this XPath, once there is one."""
        (element,) = self("FindElement", using="xpath", value=path).values()
        return element

    def click(self, path):
        self("ElementClick", id=self.find(path))

    def type(self, path, text):
        self("ElementClear", id=(element := self.find(path)))
        self("ElementSendKeys", id=element, text=text)

    def text(self, path):
        return self("GetElementText", id=self.find(path))


@contextmanager
def opened(program, profile):
    profile.mkdir()
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});" for name, value in _SETTINGS.items()]
    (profile / "user.js").write_text("\n".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            port, deadline = profile / "MarionetteActivePort", time.monotonic() + _SECONDS
            while not (port.exists() and port.read_text()):
                assert process.poll() is None, "Firefox stopped"
                assert time.monotonic() < deadline, "Firefox did not start"
                time.sleep(0.1)
            address = ("127.0.0.1", int(port.read_text()))
            with socket.create_connection(address, _SECONDS) as link, link.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()
