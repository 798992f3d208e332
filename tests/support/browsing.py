"""Driving Chromium."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=20_000)


@contextmanager
def browsing(chromium_path):
    """Pages with their own cookies. A script error, a policy breach or an outside request fails."""
    faults = []

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    def on_console(message):
        if message.type == "error" and "status of 422" not in message.text:
            faults.append(message.text)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path)

        def open_page(url, **options):
            page = browser.new_context(**options).new_page()
            page.on("request", on_request)
            page.on("console", on_console)
            page.on("pageerror", faults.append)
            page.goto(url)
            return page

        yield open_page
        browser.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def sees(page, text):
    expect(page.locator("main")).to_contain_text(text)


def sign(page, name, password):
    form = page.locator("form", has=page.get_by_role("button", name=name))
    form.get_by_label("Your password").fill(password)
    press(page, name)


def demo_password(server):
    return re.search(r"Password: +(\S+)", server.output)[1]


def signed_in_to_demo(new_page, server, name="demo", **options):
    page = new_page(server.url, **{"viewport": PHONE} | options)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(demo_password(server))
    press(page, "Sign in")
    return page
