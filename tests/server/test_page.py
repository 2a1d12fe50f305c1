"""The map page, used as a person would in headless Chromium."""

import time
from contextlib import contextmanager

import pytest

from browsing import PHONE, browser, expect, page_of  # noqa: F401
from serving import HOSTILE, compile_town, serving

COUNT_PIXELS = """(colour) => {
    const canvas = document.getElementById("canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return new Uint32Array(data.buffer).filter((pixel) => (pixel & 0xffffff) === colour).length;
}"""
ROUTE, CLOSED, GROUND = 0xE05F1F, 0x2E2ECF, 0xEDF2F4  # as blue, green, red


@pytest.fixture(scope="module")
def town(browser, tmp_path_factory):
    path, at = compile_town(tmp_path_factory.mktemp("page"))
    with serving(path) as server:
        yield server, at


@contextmanager
def visiting(browser, town, ends="", **device):
    server, at = town
    given = "&".join(f"{name}={at[end][0]},{at[end][1]}" for name, end in zip(("start", "end"), ends, strict=False))
    with page_of(browser, server.url, given, **device) as page:
        yield settled(page)


def settled(page):
    for part in "#answer", "#canvas":
        expect(page.locator(part)).to_have_attribute("aria-busy", "false")
    return page


def tip(page, pin):
    box = page.locator(pin).bounding_box()
    return box["x"] + 22, box["y"] + 46


def between(page, share_across, share_down):
    (left, top), (right, bottom) = tip(page, "#start"), tip(page, "#end")
    return left + share_across * (right - left), top + share_down * (bottom - top)


def test_roads_are_drawn_and_two_clicks_make_a_route(browser, town):
    with visiting(browser, town) as page:
        assert 0.9 < page.evaluate(COUNT_PIXELS, GROUND) / (728 * 700) < 0.999
        assert page.evaluate(COUNT_PIXELS, ROUTE) == 0
        expect(page.locator("#attribution")).to_contain_text("OpenStreetMap")
        page.mouse.click(430, 300)
        expect(page.locator("#message")).to_contain_text("set the end")
        page.mouse.click(800, 300)
        expect(settled(page).locator("#steps")).to_contain_text("High Street")
        expect(page.locator("#stats")).to_contain_text("disc reads")
        assert page.evaluate(COUNT_PIXELS, ROUTE) > 1000
        page.mouse.click(1040, 420)
        expect(page.locator("#message.error")).to_contain_text("No route")
        page.click("#clear")
        assert settled(page).evaluate(COUNT_PIXELS, ROUTE) == 0


def test_closing_a_road_changes_the_route_and_names_stay_text(browser, town):
    with visiting(browser, town, "AI") as page:
        expect(page.locator("#steps")).to_contain_text(HOSTILE)
        page.check("#closing")
        page.mouse.click(*between(page, 0.5, 0))
        expect(page.locator("#steps")).to_contain_text("Low Road")
        assert settled(page).evaluate(COUNT_PIXELS, CLOSED) > 200
        page.mouse.click(*between(page, 0.5, 0))
        expect(page.locator("#steps")).to_contain_text(HOSTILE)
        settled(page).locator("#steps button", has_text="onerror").click()
        expect(page.locator("#scale")).to_have_text("100 m")
        assert settled(page).locator("#steps img, #steps script").count() == 0


def test_dragging_alternatives_and_options(browser, town):
    with visiting(browser, town, "AI") as page:
        goal = between(page, 0, 0.5)
        page.mouse.move(tip(page, "#start")[0], tip(page, "#start")[1] - 20)
        page.mouse.down()
        page.mouse.move(goal[0], goal[1] - 20, steps=3)
        page.mouse.up()
        expect(settled(page).locator("#routes button")).to_have_count(2)
        page.mouse.click(*between(page, 0.5, -1))
        expect(page.locator("#routes button").last).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#steps")).to_contain_text("High Street")
        page.fill("#minute", "600")
        expect(page.locator("#arrival")).to_contain_text("Arrives 10:0")
        page.check("[value=toll]")
        with page.expect_request(lambda request: '"beta":2' in (request.post_data or "")) as sent:
            page.fill("#beta", "2")
        assert sent.value.post_data_json.items() >= {"avoid": ["toll"], "depart": "Mon 10:00", "by": "fastest"}.items()
        page.check("[value=shortest]")
        expect(settled(page).locator("#message")).to_be_hidden()


def test_alternatives_that_come_late_do_not_pass_for_the_new_answer(browser, town):
    with visiting(browser, town, "AI") as page:
        held = []
        page.route("**/page/routes", lambda request: held.append(request))

        def asked(count):
            deadline = time.monotonic() + 60
            while len(held) < count:
                assert time.monotonic() < deadline
                page.wait_for_timeout(10)

        page.click("#swap")
        asked(1)
        held[0].continue_()
        asked(2)
        page.click("#swap")
        asked(3)
        with page.expect_event("requestfinished", lambda request: "alternatives" in request.post_data):
            held[1].continue_()
        page.wait_for_timeout(200)
        assert page.get_attribute("#answer", "aria-busy") == "true"
        held[2].continue_()
        asked(4)
        held[3].continue_()
        expect(settled(page).locator("#steps li").first).to_contain_text("Head east")


def test_the_reach_of_the_start_is_shaded(browser, town):
    with visiting(browser, town, "A") as page:
        shares = []
        for side, minutes in ("", None), ("start", "2"), ("start", "9"), ("end", "9"):
            page.select_option("#reach", side)
            if minutes:
                page.fill("#reach-minutes", minutes)
            expect(page.locator("#reach")).to_have_attribute("aria-busy", "false")
            shares.append(settled(page).evaluate(COUNT_PIXELS, GROUND))
        assert shares[3] == shares[0] > shares[1] + 1000 > shares[2] + 2000


def test_the_switch_shows_the_cells_that_were_opened(browser, town):
    with visiting(browser, town, "AI") as page:
        plain = page.evaluate(COUNT_PIXELS, GROUND)
        page.check("#cells")
        expect(page.locator("#legend")).to_contain_text("The query opened 1 ")
        assert settled(page).evaluate(COUNT_PIXELS, GROUND) < 0.9 * plain


def test_a_small_touch_screen_takes_taps_and_pinches(browser, town):
    with visiting(browser, town, **PHONE) as page:
        page.touchscreen.tap(60, 170)
        page.touchscreen.tap(190, 170)
        expect(page.locator("#routes button").first).to_be_in_viewport()
        assert page.evaluate("[document.body, panel].every((part) => part.scrollWidth <= innerWidth)")
        before = tip(settled(page), "#end")[0] - tip(page, "#start")[0]
        session = page.context.new_cdp_session(page)
        for kind, reach in ("touchStart", 30), ("touchMove", 45), ("touchMove", 60), ("touchEnd", 0):
            fingers = [{"x": 150 + side * reach, "y": 260} for side in (-1, 1) if reach]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        assert tip(settled(page), "#end")[0] - tip(page, "#start")[0] == pytest.approx(2 * before, rel=0.05)


def test_places_are_suggested_and_chosen_by_keyboard(browser, town):
    with visiting(browser, town) as page:
        start, end, options = (
            page.locator("#start-text"),
            page.locator("#end-text"),
            page.get_by_role("option", name="Road"),
        )
        start.press_sequentially("roa")
        expect(options).to_have_count(4)
        for key in "ArrowUp", "ArrowDown", "ArrowDown":
            start.press(key)
        expect(options.nth(1)).to_have_attribute("aria-selected", "true")
        start.press("Escape")
        expect(options).to_have_count(0)
        start.fill("mill ln")
        expect(page.locator("#start-list [role=option]")).to_have_count(1)
        start.press("ArrowDown")
        start.press("Enter")
        expect(start).to_have_value("Mill Lane")
        expect(end).to_be_focused()
        page.keyboard.type("onerror")
        expect(page.locator("#end-list span")).to_have_text(HOSTILE)
        end.press("Enter")
        expect(page.locator("#steps li").first).to_contain_text("Mill Lane")
        expect(end).to_have_value(HOSTILE)
        page.click("#swap")
        expect(end).to_have_value("Mill Lane")
        end.fill("xyzzy")
        end.press("Enter")
        expect(page.locator("#message")).to_contain_text("No place on this map fits")
        page.click("#clear")
        expect(start).to_have_value("")


def test_the_address_may_name_an_end_and_a_point_is_named(browser, town):
    with visiting(browser, town, "L") as page:
        expect(page.locator("#start-text")).to_have_value("Dead End")
        page.evaluate("location.hash += '&end=toll rd'")
        expect(page.locator("#end-text")).to_have_value("Toll Road")
        expect(page.locator("#routes button")).not_to_have_count(0)
