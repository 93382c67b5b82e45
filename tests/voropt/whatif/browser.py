"""Chromium, driven through its DevTools protocol on a pair of pipes, with real keys and a real pointer."""

import base64
import json
import os
import select
import shutil
import subprocess
import time
from pathlib import Path

PATIENCE = 120  # seconds, which only a fault uses up
KEYS = {"Tab": 9, "Enter": 13, "PageUp": 33, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowRight": 39}
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"]


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


class Browser:
    """One tab. `errors` gathers the page's exceptions, and whatever its policy refused."""

    def __init__(self, folder):
        (commands, self._to), (self._from, replies) = os.pipe(), os.pipe()
        flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # Chromium reads its commands from descriptor 3, and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", chromium(), *flags]
        self._process = subprocess.Popen(command, stdin=commands, stdout=replies, stderr=subprocess.DEVNULL)
        os.close(commands)
        os.close(replies)
        self._count, self._buffer, self._session, self.errors = 0, b"", {}, []
        self.downloads = folder
        self.send("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        tab = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Runtime", "Log"):
            self.send(f"{domain}.enable")

    def close(self):
        os.close(self._to)  # at which it exits
        self._process.wait(PATIENCE)
        os.close(self._from)

    def send(self, method, **parameters):
        self._count += 1
        message = {"id": self._count, "method": method, "params": parameters, **self._session}
        os.write(self._to, json.dumps(message).encode() + b"\0")
        while True:
            while b"\0" not in self._buffer:
                assert select.select([self._from], [], [], PATIENCE)[0], f"No answer to {method}."
                self._buffer += (more := os.read(self._from, 2**20))
                assert more, "Chromium has ended."
            text, _, self._buffer = self._buffer.partition(b"\0")
            reply = json.loads(text)
            if reply.get("id") == self._count:
                return reply.get("result", reply)
            told = reply.get("params", {})
            if "exceptionDetails" in told or told.get("entry", {}).get("source") == "security":
                self.errors.append(told)

    def __call__(self, expression):
        reply = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in reply, (reply, self.errors)
        return reply.get("result", {}).get("value")

    def until(self, condition):
        """Wait for a function, or for an expression in the page, which may be reloading meanwhile."""
        deadline = time.monotonic() + PATIENCE
        while not (condition() if callable(condition) else self(f"try {{ {condition} }} catch {{ false }}")):
            assert time.monotonic() < deadline and not self.errors, (condition, self.errors)
            time.sleep(0.05)

    def open(self, path, width=1280, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 500}
        self.send("Emulation.setDeviceMetricsOverride", **size)
        self.send("Page.navigate", url="about:blank")
        self.send("Page.navigate", url=Path(path).resolve().as_uri())
        self.until("location.protocol === 'file:' && document.readyState === 'complete'")
        self.settle()

    def settle(self):
        self.until("!document.querySelector('.stale')")

    def text(self, selector):
        return self(f"document.querySelector({json.dumps(selector)}).innerText")

    def press(self, selector, *keys):
        if selector:
            self(f"document.querySelector({json.dumps(selector)}).focus()")
        for key in keys:
            about = {"key": key, "windowsVirtualKeyCode": KEYS[key], "text": "\r" * (key == "Enter")}
            self.send("Input.dispatchKeyEvent", type="keyDown", **about)
            self.send("Input.dispatchKeyEvent", type="keyUp", **about)

    def type(self, selector, text):
        self(f"{{ const box = document.querySelector({json.dumps(selector)}); box.focus(); box.select(); }}")
        self.send("Input.insertText", text=text)
        self.press(None, "Enter")

    def drag(self, selector, *shares):
        """Press the pointer at the first share of an element's width, and let go at the last."""
        box = self(
            f"{{ const it = document.querySelector({json.dumps(selector)});"
            "it.scrollIntoView({block: 'center', inline: 'nearest'}); it.getBoundingClientRect().toJSON() }"
        )
        kinds = ["mousePressed", *["mouseMoved"] * (len(shares) - 1), "mouseReleased"]
        for kind, share in zip(kinds, [*shares, shares[-1]], strict=True):
            at = {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}
            self.send("Input.dispatchMouseEvent", type=kind, button="left", buttons=1, clickCount=1, **at)

    def click(self, selector):
        self.drag(selector, 0.5)

    def picture(self, path):
        Path(path).write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))
