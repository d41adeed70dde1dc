"""The page in a browser. Record 1 of the signs is "Kim sleeps", and 2 of the words is "gave"."""

import json
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

HEAD = "SYNSEM.LOCAL.CAT.HEAD"
VERBS = f"[ {HEAD} verb ]"
GIVING = '#v & [ LEMMA "give" ]\n[ DEPREL iobj, HEAD #v ]'


def place(page, path):
    steps = (f'.place[data-feature="{name}"]' for name in path.split("."))
    return page.locator("#avm > * > .place > * > * > * > " + " > * > * > * > ".join(steps))


def value(page, path):
    return place(page, path).locator(".value").first


def state(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def run(page, query):
    page.fill("#query", query)
    page.click("#run")


def test_query_on_signs_shows_marked_words_the_plan_and_the_derivation(visit, signs):
    page = visit(signs)
    page.check("[value=specific]")
    run(page, f"[ {HEAD}.INV + ]")
    # Three questions, in each the auxiliary alone, with its subject, and with its complement.
    expect(page.locator("#count")).to_have_text("9 answers")
    marks = page.locator("#answers mark").all_inner_texts()
    assert marks[:3] == ["Does the dog bark", "Does the dog", "Does"]
    expect(page.locator("#steps .left")).to_have_text(["159", "9", "9"])
    expect(page.locator("#picture .word")).to_have_text(["Does", "the", "dog", "bark"])


def test_search_on_words_marks_each_pattern_in_the_arcs(visit, words):
    page = visit(words, q=GIVING, mode="search")
    expect(page.locator("#count")).to_have_text("2 matches in 2 sentences")
    expect(page.locator("#answers mark")).to_have_text(["gave", "Sandy", "Give", "me"])
    expect(page.locator("[aria-label='Dependency arcs'] .chosen")).to_have_text(["gave", "Sandy"])
    run(page, "#v & [ UPOS verb ]\nwithout [ DEPREL nsubj, HEAD #v ]")
    expect(page.locator("#answers mark")).to_have_text(["Give", "leave"])


@pytest.mark.parametrize("name", ["signs", "words"])
def test_last_example_is_a_search_with_matches(visit, request, name):
    page = visit(request.getfixturevalue(name))
    page.locator("#examples a").last.click()
    expect(page.locator("#count")).to_have_text(re.compile(r"^[1-9]\d* match"))


@pytest.mark.parametrize(
    ("name", "query", "fault", "cause"),
    [
        ("signs", "[ SYNSM.LOCAL local ]", "SYNSM", "did you mean SYNSEM?"),
        ("words", '[ FORM "😀",\n  UPOS ] ]', "]", "expected"),
    ],
)
def test_error_is_marked_and_selected_at_its_place(visit, request, name, query, fault, cause):
    page = visit(request.getfixturevalue(name), q=query)
    expect(page.locator("#error")).to_contain_text(cause)
    expect(page.locator("#error mark")).to_have_text(fault)
    selected = "box => box.value.slice(box.selectionStart, box.selectionEnd)"
    assert page.locator("#query").evaluate(selected) == fault
    run(page, "*top*")
    expect(page.locator("#error")).to_be_hidden()


@pytest.mark.parametrize(
    ("name", "typed", "completed"),
    [
        ("signs", "[ SYNSEM.LOCAL.CAT.HE", f"[ {HEAD}"),
        ("signs", f"[ {HEAD} ve", f"[ {HEAD} verb"),
        ("words", "[ FEATS.TEN", "[ FEATS.TENSE"),
        ("words", '[ HEAD.LEMMA "gi', '[ HEAD.LEMMA "give"'),
    ],
)
def test_tab_completes_a_feature_a_type_or_a_string(visit, request, name, typed, completed):
    page = visit(request.getfixturevalue(name))
    page.fill("#query", typed)
    expect(page.locator("#options")).to_be_visible()
    page.keyboard.press("Tab")
    expect(page.locator("#query")).to_have_value(completed)


def test_matrix_opens_at_the_paths_of_the_query_and_folds(visit, signs):
    page = visit(signs, q=f"[ {HEAD}.VFORM fin ]", mode="specific", record=20)
    asked, other = value(page, f"{HEAD}.VFORM"), value(page, "SYNSEM.LOCAL.CONT.HOOK")
    expect(asked).to_be_visible()
    expect(page.locator("#avm .asked")).to_have_text(["fin"])
    expect(other).to_be_hidden()
    place(page, "SYNSEM.LOCAL.CONT").locator("summary").first.click()
    expect(other).to_be_visible()
    page.click("#fold")
    expect(asked).to_be_hidden()
    page.click("#unfold")
    expect(page.locator("#avm details:not([open])")).to_have_count(0)


def test_feature_stands_at_the_top_of_a_tall_value(visit, signs):
    page = visit(signs, record=1)
    page.click("#unfold")
    name = page.locator("#avm .feature", has_text="SYNSEM").bounding_box()
    matrix = place(page, "SYNSEM").bounding_box()
    assert matrix["height"] > 300 and abs(name["y"] - matrix["y"]) < 10


def test_pointing_at_a_tag_lights_up_all_its_places(visit, signs):
    page = visit(signs, record=1)
    page.click("#unfold")
    place(page, "SYNSEM.LOCAL.CONT.HOOK.XARG").locator(".tag").first.hover()
    # Kim is the XARG, the ARG0 of the name and of its quantifier, and the ARG1 of the verb.
    expect(page.locator("#avm .lit")).to_have_text(["x4"] * 4)
    page.hover("h1")
    expect(page.locator("#avm .lit")).to_have_count(0)


def test_click_on_a_value_in_a_list_adds_its_path_to_the_query(visit, signs):
    page = visit(signs, q=VERBS, mode="specific", record=1)
    page.click("#unfold")
    page.locator("#avm .value", has_text="_sleep_v_1").click()
    added = 'SYNSEM.LOCAL.CONT.RELS.LIST.REST.REST.FIRST.PRED "_sleep_v_1"'
    expect(page.locator("#query")).to_have_value(f"[ {HEAD} verb, {added} ]")
    page.keyboard.press("Enter")
    expect(page.locator("#answers mark").first).to_have_text("Kim sleeps")
    expect(page.locator("#avm .asked")).to_have_text(["verb", '"_sleep_v_1"'])


def test_click_in_a_search_adds_to_the_pattern_of_the_record(visit, words):
    page = visit(words, q=GIVING, mode="search", record=3)
    value(page, "UPOS").click()
    expect(page.locator("#query")).to_have_value(GIVING.replace("#v ]", "#v, UPOS propn ]"))


def test_click_does_not_add_inside_a_negation(visit, words):
    page = visit(words, q="~[ UPOS noun ]", mode="search")
    value(page, "FORM").click()
    expect(page.locator("#query")).to_have_value('(~[ UPOS noun ]) & [ FORM "Kim" ]')
    page.keyboard.press("Enter")
    expect(page.locator("#answers mark").nth(1)).to_have_text("Kim")


def test_link_in_the_matrix_leads_to_the_other_word(visit, words):
    page = visit(words, record=1)
    value(page, "HEAD").click()
    expect(page.locator("#sentence mark")).to_have_text("gave")


@pytest.mark.parametrize(
    ("name", "path", "wanted", "given"),
    [("signs", HEAD, "noun", "verb"), ("words", "UPOS", "noun", "propn")],
)
def test_why_not_names_the_path_and_both_types(visit, request, name, path, wanted, given):
    page = visit(request.getfixturevalue(name), q=f"[ {path} {wanted} ]")
    page.fill("#other", "1")
    page.keyboard.press("Enter")
    why = f"at {path}, the query's {wanted} does not unify with the record's {given}"
    expect(page.locator("#verdict")).to_have_text(f"Not an answer: {why}.")
    expect(page.locator("#avm .asked")).to_have_text([given])
    page.fill("#other", "9999")
    page.keyboard.press("Enter")
    expect(page.locator("#verdict")).to_contain_text("9999")


@pytest.mark.parametrize(("name", "size"), [("signs", 159), ("words", 88)])
def test_paging_goes_by_twenty_and_stops_at_the_ends(visit, request, name, size):
    server, last = request.getfixturevalue(name), size // 20 * 20
    page = visit(server, q="*top*", offset=last - 20)
    page.click("#next")
    expect(page.locator("#range")).to_have_text(f"{last + 1}–{size}")
    expect(page.locator("#next")).to_be_disabled()
    expect(page.locator("#answers a").first).to_be_focused()
    visit(server, q="*top*", offset=20).click("#previous")
    expect(page.locator("#range")).to_have_text("1–20")
    expect(page.locator("#previous")).to_be_disabled()


def test_url_holds_the_query_and_the_back_button_restores_it(visit, words):
    page = visit(words, q="[ DEPREL iobj ]", mode="specific")
    run(page, "[ FEATS.VOICE pass ]")
    expect(page.locator("#count")).to_have_text("2 answers")
    assert state(page) == {"q": "[ FEATS.VOICE pass ]", "mode": "specific"}
    page.check("[value=unifiable]")
    expect(page.locator("#count")).to_have_text("88 answers")
    page.go_back()
    expect(page.locator("[value=specific]")).to_be_checked()
    page.go_back()
    expect(page.locator("#query")).to_have_value("[ DEPREL iobj ]")
    expect(page.locator("#count")).to_have_text("3 answers")


def test_downloads_have_the_answers_of_all_pages(visit, words, gold):
    page, texts = visit(words, q="*top*"), {}
    for kind in "json", "tsv":
        with page.expect_download() as download:
            page.click(f"#{kind}")
        assert download.value.suggested_filename == f"answers.{kind}"
        texts[kind] = download.value.path().read_text("utf-8")
    assert [answer["id"] for answer in json.loads(texts["json"])] == list(gold)
    assert [int(line.split("\t")[0]) for line in texts["tsv"].splitlines()[1:]] == list(gold)


def test_keyboard_alone_asks_chooses_an_answer_and_adds_a_value(visit, words):
    page = visit(words)

    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    expect(page.locator("#query")).to_be_focused()
    page.keyboard.type("[ DEPREL io")
    expect(page.locator("#options li").first).to_contain_text("iobj")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    page.keyboard.type(" ]\n")
    expect(page.locator("#sentence mark")).to_have_text("Sandy")
    tab_to(page.locator("#answers a").first)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence mark")).to_have_text("me")
    tab_to(value(page, "UPOS"))
    page.keyboard.press("Enter")
    expect(page.locator("#query")).to_have_value("[ DEPREL iobj, UPOS pron ]")


@pytest.mark.parametrize(("name", "query"), [("signs", VERBS), ("words", "[ UPOS verb ]")])
def test_narrow_window_does_not_scroll_sideways(visit, request, name, query):
    page = visit(request.getfixturevalue(name), q=query)
    page.set_viewport_size({"width": 380, "height": 700})
    page.locator("#answers a").nth(5).click()
    expect(page.locator("#title")).to_be_in_viewport()
    page.click("#unfold")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_markup_in_the_corpus_stays_text(visit, odd):
    server, markup = odd
    page = visit(server, q=f'[ FORM "{markup}" ]')
    for part in "#answers mark", "#sentence mark", "#picture .chosen":
        expect(page.locator(part)).to_have_text(markup)
    expect(value(page, "FORM")).to_have_text(f'"{markup}"')
    visit(server, q=markup, record=1)
    expect(page.locator("#error")).to_contain_text(markup)
    visit(server, record=1)
    expect(value(page, "HEAD")).to_contain_text("<script>")
    assert page.evaluate("[window.ran, document.querySelector('body :is(script, img)')]") == [
        None,
        None,
    ]
