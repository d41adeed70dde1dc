"""Counting and reading matches in a browser. The counts of subjects are those of docs/tables.md."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

SUBJECTS = "pattern { V -[1=nsubj]-> S }"
HAS_OBJECT = "{ V -[obj]-> O }"


def state(page):
    return parse_qs(urlsplit(page.url).query)


def test_typed_request_is_recognised_run_and_named_in_the_arcs(visit, words):
    page = visit(words)
    page.keyboard.type("pattern { V -[iobj]-> O }")
    expect(page.locator("#language")).to_have_text("Grew request")
    expect(page.locator("[value=search]")).to_be_checked()
    expect(page.locator("#options")).to_be_hidden()
    page.keyboard.press("Enter")
    expect(page.locator("#count")).to_have_text("3 matches in 3 sentences")
    expect(page.locator("#picture .chosen")).to_have_text(["gave", "Sandy"])
    expect(page.locator("#picture .badge")).to_have_text(["V", "O"])
    expect(page.locator("#picture .joining")).to_have_count(1)


def test_fault_is_selected_on_its_own_line(visit, words):
    line = "pattern { V -[obj]-> O; X.upos = O.upos }"
    page = visit(words, q=f"% {line}\n{line}")
    expect(page.locator("#error")).to_contain_text("unknown node X")
    start = len(f"% {line}\n") + line.index("X")
    assert page.locator("#query").evaluate("box => box.selectionStart") == start


def test_offered_key_gives_bars_and_a_row_shows_its_matches(visit, words):
    page = visit(words, q=SUBJECTS)
    page.click("[name=first]")
    page.click("#offers [value='S.upos']")
    rows = page.locator(".ranked a")
    expect(rows).to_have_text(["NOUN743.8%", "PRON531.2%", "PROPN425.0%"])
    widths = [bar.bounding_box()["width"] for bar in page.locator(".ranked .share").all()]
    assert [round(7 * width / widths[0]) for width in widths] == [7, 5, 4]
    rows.last.click()
    expect(page.locator("#count")).to_have_text(re.compile("^4 matches"))
    expect(rows.last).to_be_focused()
    expect(page.locator("#answers [data-name=S]").first).to_have_text("Kim")
    rows.last.click()
    expect(page.locator("#count")).to_have_text(re.compile("^16 matches"))


def test_cell_of_a_cross_table_is_in_the_url(visit, words):
    page = visit(words, q=SUBJECTS)
    page.fill("[name=first]", "S.upos")
    page.keyboard.press("Enter")
    expect(page.locator(".ranked")).to_be_visible()
    page.fill("[name=second]", HAS_OBJECT)
    page.keyboard.press("Enter")
    cell = page.locator(".cross [title='PRON, Yes']")
    expect(cell).to_have_text("3 60.0%")
    cell.click()
    page.select_option("#shares", "all")
    expect(cell).to_have_text("3 18.8%")
    page.reload()
    expect(cell).to_have_attribute("aria-current", "true")
    expect(page.locator("#answers [data-name=S]")).to_have_text(["She", "Who", "They"])
    page.get_by_text("Swap").click()
    expect(page.locator(".cross [aria-current=true]")).to_have_attribute("title", "Yes, PRON")
    page.get_by_text("Show all").click()
    expect(page.locator("#count")).to_have_text(re.compile("^16 matches"))


def test_bad_key_leaves_the_matches_and_another_language_drops_the_keys(visit, words):
    page = visit(words, q=SUBJECTS, by="X.upos")
    expect(page.locator("#table")).to_contain_text("Cannot count")
    expect(page.locator("#answers a")).to_have_count(16)
    page.fill("#query", "[ DEPREL iobj ]")
    page.click("#run")
    expect(page.locator("#answers a")).to_have_count(3)
    assert state(page) == {"q": ["[ DEPREL iobj ]"], "mode": ["search"]}
    expect(page.locator("[name=first]")).to_be_empty()


def test_click_on_a_value_counts_by_its_path(visit, words):
    page = visit(words, q=SUBJECTS)
    page.click("#avm [data-feature=TENSE] .value")
    expect(page.locator("#table h2")).to_have_text("V.Tense")
    expect(page.locator("#query")).to_have_value(SUBJECTS)


def test_concordance_is_aligned_sorted_and_sampled(visit, words):
    page = visit(words, q='[ LEMMA "dog" ]', mode="search")
    page.check("[name=view]")
    page.select_option("[name=sort]", "right")
    marks = page.locator(".concordance mark")
    expect(marks).to_have_text(["dog", "dog", "dog", "dogs", "Dogs"])
    assert len({mark.bounding_box()["x"] for mark in marks.all()}) == 1
    page.fill("[name=context]", "1")
    page.fill("[name=sample]", "2")
    page.click("#shuffle")
    page.wait_for_url(re.compile("seed"))
    expect(page.locator("#count")).to_have_text("A sample of 2 from 5 matches")
    assert {"view", "sort", "context", "sample"} <= state(page).keys()


def test_download_has_the_chosen_columns(visit, words):
    page = visit(words, q="pattern { V -[iobj]-> O }")
    page.click("#choose")
    page.click("#column-offers [value='O.form']")
    page.fill("#column", "V#O")
    page.keyboard.press("Enter")
    expect(page.locator("#choose")).to_have_text("Columns (2)")
    with page.expect_download() as download:
        page.click("#csv")
    lines = download.value.path().read_text("utf-8").splitlines()
    assert lines == ["O.form,V#O", "Sandy,V << O", "me,V << O", "us,V << O"]
    page.fill("#column", "X.form")
    page.keyboard.press("Enter")
    expect(page.locator("#column-fault")).to_contain_text("X")


def test_anchor_empty_node_and_enhanced_dependencies_are_drawn(visit, enhanced):
    page = visit(enhanced, q="pattern { E -[E:cc]-> C }")
    expect(page.locator("#picture .chosen")).to_have_text(["and", "likes"])
    expect(page.locator("#picture .badge")).to_have_text(["C", "E"])
    expect(page.locator("#picture .enhanced")).to_have_count(4)
    visit(enhanced, q='pattern { A [form="__0__"] }').locator("#answers a").last.click()
    expect(page.locator("#sentence")).to_have_text("Who did Kim go with?")
    expect(page.locator("#picture .chosen")).to_have_text(["__0__"])


def test_example_in_tregex_counts_and_names_its_nodes_in_the_tree(visit, trees):
    page = visit(trees)
    page.locator("#requests a").first.click()
    expect(page.locator("#language")).to_have_text("Tregex pattern")
    expect(page.locator("#table h2")).to_have_text("last")
    expect(page.locator("#picture .badge")).to_have_text(["last"])
    expect(page.locator("#picture .chosen")).to_have_count(2)


def test_markup_stays_text_in_tables_and_a_narrow_window_does_not_scroll(visit, odd):
    server, markup = odd
    page = visit(server, q="pattern { H -[dep]-> D }", by="H.form", view="concordance")
    page.set_viewport_size({"width": 380, "height": 700})
    page.click(".ranked a")
    expect(page.locator("#chosen mark")).to_have_text(f"H.form: {markup}")
    expect(page.locator(".concordance mark")).to_have_text(["😀", markup])
    page.fill("[name=second]", "H.form")
    page.keyboard.press("Enter")
    expect(page.locator(".cross bdi")).to_have_text([markup] * 2)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.evaluate("document.querySelector('body :is(script, img)')") is None
