"""Parses in a browser. Record 82 is "Kim tries to sleep", 83 its subject, and 94 `_sleep_v_1`."""

import shutil

import pytest
from playwright.sync_api import expect

import tfsdb

INDEX = "SYNSEM.LOCAL.CONT.HOOK.INDEX"
MARKUP = "<img/src=x>$a$"


def node(page, label, nth=0):
    return page.locator("#picture .node", has_text=label).nth(nth)


def predicate(page, name):
    return page.locator("#mrs").get_by_role("button", name=name, exact=True)


def kin(page, title):
    return page.locator(f"#about [aria-label='{title}'] li")


def test_parse_shows_its_tree_its_mrs_and_its_matrix_together(visit, parses):
    page = visit(parses, record=94)
    categories = ["S", "NP", "VP", "V", "V", "VP", "V", "VP", "V"]
    expect(page.locator("#picture .category")).to_have_text(categories)
    expect(page.locator("#picture .word")).to_have_text(["Kim", "tries", "to", "sleep"])
    names = ["named", "proper_q", "_try_v_1", "_sleep_v_1"]
    expect(page.locator("#mrs .predicate")).to_have_text(names)
    expect(page.locator("#record .chosen")).to_have_text(["_sleep_v_1"])
    for part in "#picture", "#mrs", "#avm":
        expect(page.locator(part)).to_be_in_viewport()


@pytest.mark.parametrize("part", ["#picture", "#mrs", "#avm"])
def test_pointing_at_a_variable_lights_it_up_in_all_three(visit, parses, part):
    page = visit(parses, record=94)
    page.locator(f"{part} .variable", has_text="x4").first.hover()
    # Kim is the index of one node, and an argument of all four predications.
    for where, count in ("#picture", 1), ("#mrs .rels", 4), ("#avm", 1):
        expect(page.locator(f"{where} .variable.lit")).to_have_text(["x4"] * count)


def test_pointing_at_a_predicate_lights_up_the_node_that_it_came_from(visit, parses):
    page = visit(parses, record=19)
    predicate(page, "udef_q").hover()
    expect(page.locator("#picture .lit .label")).to_have_text(["bare-plural"])


def test_clicks_on_a_node_and_a_predicate_make_a_search_joined_on_their_variable(visit, parses):
    page = visit(parses, record=82)
    node(page, "kim_pn").locator(".label").click()
    predicate(page, "_sleep_v_1").click()
    search = f'[ @LABEL "kim_pn", {INDEX} #x4 ]\n[ @LABEL "_sleep_v_1", ARG1 #x4 ]'
    expect(page.locator("#query")).to_have_value(search)
    page.keyboard.press("Enter")
    expect(page.locator("#answers mark")).to_have_text(["Kim", "sleeps", "Kim", "sleep"])


@pytest.mark.parametrize(
    ("label", "search", "count"),
    [
        ("kim_pn", '[ @LABEL "kim_pn", @PARENT #n82 ]', "4 matches"),
        ("to_aux", '[ @LABEL "to_aux", (@PARENT)+ #n82 ]', "2 matches"),
    ],
)
def test_node_is_joined_to_the_answer_above_it(visit, parses, label, search, count):
    page = visit(parses, q='[ @LABEL "subject-head" ]', mode="search", record=82, row=6)
    node(page, label).press("Enter")
    expect(page.locator("#query")).to_have_value(f'#n82 & [ @LABEL "subject-head" ]\n{search}')
    page.keyboard.press("Enter")
    expect(page.locator("#count")).to_contain_text(count)


def test_value_of_another_node_goes_to_the_pattern_of_that_node(visit, parses):
    page = visit(parses, q='[ @LABEL "_try_v_1" ]', mode="search")
    page.locator("#picture .show[data-record='83']").click()
    expect(page.locator("#title")).to_have_text("Record 83: kim_pn")
    for name in "proper-noun", "3sg":
        page.locator(f"#avm [data-type='{name}']").click()
    kim = f"proper-noun & [ {INDEX} #x4, SYNSEM.LOCAL.AGR 3sg ]"
    expect(page.locator("#query")).to_have_value(f'[ @LABEL "_try_v_1", ARG1 #x4 ]\n{kim}')
    page.keyboard.press("Enter")
    expect(page.locator("#answers mark")).to_have_text(["Kim", "tries"])


def test_type_in_the_matrix_leads_to_its_definition_its_kin_and_its_records(visit, parses):
    page = visit(parses, record=83)
    page.click("#unfold")
    page.hover("#avm [data-type=proper-noun]")
    page.click("#avm .about")
    expect(page.locator("#about pre")).to_contain_text("proper-noun := np-word &")
    expect(page.locator("#avm details:not([open])")).to_have_count(0)
    kin(page, "Supertypes").get_by_text("np-word").click()
    expect(page.locator("#about .docstring")).to_contain_text("brings its own quantifier")
    # Kim five times, Sandy twice and New York; I, she, her, they and them.
    expect(kin(page, "Subtypes")).to_have_text(["proper-noun8", "pronoun5"])
    page.go_back()
    kin(page, "Most frequent labels").get_by_text("sandy_pn").click()
    expect(page.locator("#answers mark")).to_have_text(["Sandy", "Sandy"])
    expect(page.locator("#about")).to_be_hidden()


def test_look_up_finds_a_rule_and_offers_a_near_name(visit, parses):
    page = visit(parses)
    for name, text in ("subject-head", "A rule. 12 records"), ("pronun", "did you mean pronoun"):
        page.fill("#wanted", name)
        page.keyboard.press("Enter")
        expect(page.locator("#about")).to_contain_text(text)
    page.keyboard.press("Escape")
    expect(page.locator("#about")).to_be_hidden()


def test_closed_panel_stays_closed_at_the_next_record(visit, parses):
    page = visit(parses, record=82, about="sign")
    page.click("#about-close")
    page.locator("#picture .show[data-record='83']").click()
    expect(page.locator("#title")).to_have_text("Record 83: kim_pn")
    expect(page.locator("#about")).to_be_hidden()


def test_narrow_window_shows_a_parse_without_scrolling_sideways(visit, parses):
    page = visit(parses, q='[ @LABEL "_persuade_v_1" ]', mode="search")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_variable_lights_up_in_a_notebook_without_a_script(browser, parses):
    with tfsdb.open(parses.path, readonly=True) as db:
        shown = db[94]._repr_html_()
    page = browser.new_page()
    page.set_content(shown * 2)
    page.locator(".tfsdb-mrs .variable", has_text="x4").first.hover()
    lit = "all => all.filter(e => getComputedStyle(e).getPropertyValue('--lit')).length"
    first, second = page.locator(".tfsdb-view").all()
    parts = ".tfsdb-tree", ".rels", ".tfsdb-avm"
    assert [first.locator(f"{part} .variable").evaluate_all(lit) for part in parts] == [1, 4, 1]
    assert second.locator(".variable").evaluate_all(lit) == 0 and "<script" not in shown
    page.close()


def test_markup_in_a_grammar_stays_text(visit, serve, loaded, data, tmp_path):
    shutil.copytree(data / "grammar", tmp_path / "grammar")
    changes = [("lexicon", "_sleep_v_1"), ("lexicon", 'CARG "Kim'), ("word-types", "A noun phrase")]
    for name, text in changes:
        file = tmp_path / "grammar" / f"{name}.tdl"
        file.write_text(file.read_text("utf-8").replace(text, text + MARKUP), "utf-8")
    grammar = tmp_path / "grammar" / "config.tdl"
    server = serve(loaded("odd.db", data / "treebank", grammar=grammar, as_="parses"))
    page = visit(server, record=1, about="np-word")
    expect(page.locator("#about .docstring")).to_contain_text(MARKUP)
    expect(page.locator("#mrs")).to_contain_text(f'"Kim{MARKUP}"')
    predicate(page, f"_sleep_v_1{MARKUP}").click()
    page.keyboard.press("Enter")
    expect(page.locator("#count")).to_contain_text("3 matches")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("[ @LA", "@LABEL"),
        ("[ NON-H", "NON-HEAD-DTR"),
        ("[ HEAD-DTR.SYNSEM.LOCAL.CAT.HEAD ve", "verb"),
        ("[ @PARENT [ @DTRS < [ SYN", "SYNSEM"),
        ('[ @SOURCE.@LABEL "sub', '"subject-head"'),
        ("[ @CATEGORY np", '"NP"'),
    ],
)
def test_completion_follows_the_tree_and_offers_labels(parses, typed, first):
    assert parses.get("/api/complete", text=typed).json["options"][0]["text"] == first


def test_completion_below_a_deleted_feature_of_signs_is_no_error(signs):
    assert signs.get("/api/complete", text="[ HEAD-DTR.SY").status == 200


def test_api_gives_a_type_with_its_counts_at_a_path(parses):
    found = parses.get("/api/about", name="tense", path="ARG0.TENSE").json
    assert {"name": "past", "records": 7} in found["subtypes"]
    assert found["definitions"][0]["file"] == "types.tdl"
    assert parses.get("/api/about", name="tens").status == 404
    assert parses.get("/api/about", name="tense", path="TENS").status == 400
