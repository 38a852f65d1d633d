"""Drives headless Chromium through its DevTools pipe, so the tests need no driver and no network."""

import base64
import json
import os
import select
import subprocess
import sys
from pathlib import Path

TIMEOUT = 90  # seconds for any one answer
FLAGS = (
    *("--headless", "--remote-debugging-pipe", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
# Chromium reads commands from descriptor 3 and answers on 4.
LAUNCHER = "import os, sys; os.dup2(0, 3); os.dup2(1, 4); os.dup2(2, 1); os.execv(sys.argv[1], sys.argv[1:])"


class Chromium:
    def __init__(self, program, profile):
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [sys.executable, "-c", LAUNCHER, program, *FLAGS, *as_root, f"--user-data-dir={profile}"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._unread = b""
        self._calls = 0
        self.events = []

    def open(self, target, width=1280, height=900):
        """A new tab showing a Path or URL, once it has loaded."""
        return Page(self, target.resolve().as_uri() if isinstance(target, Path) else target, width, height)

    def call(self, method, session=None, **params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params} | ({"sessionId": session} if session else {})
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self.receive()).get("id") != self._calls:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], TIMEOUT)[0], "Chromium does not answer"
            data = os.read(self._process.stdout.fileno(), 2**20)
            assert data, "Chromium has exited"
            self._unread += data
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def close(self):
        self._process.terminate()
        self._process.wait()
        self._process.stdin.close()
        self._process.stdout.close()


class Page:
    def __init__(self, browser, url, width, height):
        self._browser = browser
        target = browser.call("Target.createTarget", url="about:blank")["targetId"]
        self._session = browser.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        loads = len(self._events("Page.loadEventFired"))
        self.call("Page.navigate", url=url)
        while len(self._events("Page.loadEventFired")) == loads:
            browser.receive()

    def call(self, method, **params):
        """Any command of the DevTools protocol."""
        return self._browser.call(method, self._session, **params)

    def run(self, script):
        """The value of the script's last expression, awaited if it is a promise."""
        answer = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]
        return answer["result"].get("value")

    def screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    @property
    def requests(self):
        """Every URL that the page has asked for."""
        return [event["request"]["url"] for event in self._events("Network.requestWillBeSent")]

    @property
    def errors(self):
        """Uncaught exceptions, failed or blocked requests, and what went to console.error."""
        self.run("0")
        return [
            *(event["exceptionDetails"] for event in self._events("Runtime.exceptionThrown")),
            *(event["entry"] for event in self._events("Log.entryAdded") if event["entry"]["level"] == "error"),
            *(event["args"] for event in self._events("Runtime.consoleAPICalled") if event["type"] == "error"),
        ]

    def _events(self, method):
        mine = (event for event in self._browser.events if event.get("sessionId") == self._session)
        return [event["params"] for event in mine if event["method"] == method]
