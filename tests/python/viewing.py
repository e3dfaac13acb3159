"""Starting `llot-inspect view`, and using its page in Chromium as a person would."""

import contextlib
import http.client
import json
import shutil
import signal
import subprocess
from urllib.parse import urlencode, urlsplit

import numpy as np
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

PATIENCE = 60


class Server:
    def __init__(self, process, url):
        self.process, self.url = process, url
        self.port, self.home = urlsplit(url).port, urlsplit(url).path

    def fetch(self, path, method="GET", headers=None, body=None):
        """The response, with its body as `.body`."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        with contextlib.closing(connection):
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
        return response

    def ask(self, route, **parameters):
        """An answer of the kind that request.h describes."""
        response = self.fetch(f"{self.home}/{route}?{urlencode(parameters)}")
        assert response.status == 200, response.body

        def unpack(value):
            if "array" not in value:
                return value
            return np.frombuffer(response.body, value["array"], value["length"], value["offset"])

        text = response.body[int(response.getheader("Json-Offset", 0)) :]
        return json.loads(text, object_hook=unpack)


@contextlib.contextmanager
def serving(program, *arguments, **settings):
    """Also asserts that the server lasted until it was told to end."""
    command = [str(argument) for argument in (program, "view", *arguments)]
    command += [] if settings else ["--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **settings) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, "the viewer did not start"
            yield Server(process, url)
            assert process.poll() is None
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def start_chromium(folder, size="1500,950"):
    """None without Chromium and its driver. Naming both keeps Selenium from fetching any."""
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not browser or not driver:
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    # Chromium's sandbox does not start as root, which is how containers run tests.
    flags = "--headless --no-sandbox --disable-gpu --disable-dev-shm-usage"
    for flag in (*flags.split(), f"--window-size={size}", f"--user-data-dir={folder / 'profile'}"):
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    """Places on a canvas are in CSS pixels from its centre."""

    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def open(self, url):
        self.driver.get("about:blank")
        self.driver.get(url)
        self.settle()

    def wait(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.02).until(lambda _: condition())

    def settle(self):
        """Waits until nothing is being fetched, and all has been drawn."""
        frames = "requestAnimationFrame(() => requestAnimationFrame(() => arguments[0](%s)))"
        idle = frames % "document.body.ariaBusy === 'false'"
        self.wait(lambda: self.driver.execute_async_script(idle))

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.driver.execute_script(script, selector)

    def rows(self, selector):
        """A table of two columns, as a dict."""
        cells = self.texts(f"{selector} td")
        return dict(zip(cells[::2], cells[1::2], strict=True))

    def press(self, selector):
        self.find(selector).click()
        self.settle()

    def type(self, selector, *keys):
        self.find(selector).send_keys(*keys)
        self.settle()

    def enter(self, selector, text):
        self.find(selector).clear()
        self.type(selector, text, Keys.ENTER)

    def pointer(self, view, x, y):
        actions = ActionChains(self.driver, duration=0)
        return actions.move_to_element_with_offset(self.find(f"#{view}"), x, y)

    def hover(self, view, x=0, y=0):
        """Moves to the right until there is a tooltip, and gives its lines."""
        for step in range(0, 200, 6):
            self.pointer(view, x + step, y).perform()
            if lines := self.tooltip():
                return lines
        raise AssertionError(f"nothing in the {view} to the right of {x}, {y}")

    def tooltip(self):
        self.wait(lambda: not self.find("#tooltip").text.startswith("…"))
        return self.find("#tooltip").text.splitlines()

    def click(self):
        """Where the pointer is."""
        ActionChains(self.driver).click().perform()
        self.settle()

    def drag(self, view, points, shift=False):
        actions = self.pointer(view, *points[0])
        (actions.key_down(Keys.SHIFT) if shift else actions).click_and_hold()
        for point in points[1:]:
            actions.move_to_element_with_offset(self.find(f"#{view}"), *point)
        actions.release().key_up(Keys.SHIFT).perform()
        self.settle()

    def download(self, selector, name):
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self.press(selector)
        self.wait(lambda: path.exists() and path.stat().st_size)
        return path

    def picture(self, view):
        return self.driver.execute_script("return arguments[0].toDataURL()", self.find(f"#{view}"))

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")]
