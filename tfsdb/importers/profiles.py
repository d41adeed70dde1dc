"""Making records of a profile: as signs, derivation trees or MRSs, or by another view."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import TYPE_CHECKING
from unicodedata import normalize

from tfsdb.errors import InputError, Place, Text, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.brackets import Outside, top_brackets
from tfsdb.formats.derivation import Derivation, locate, parse_derivation
from tfsdb.formats.detection import Titles
from tfsdb.formats.profile import Result, choice_files, read_gold, read_results
from tfsdb.grammar.replay import Replay, UnknownEntityError, instance_name
from tfsdb.importers.mrs import from_mrs
from tfsdb.importers.rows import Treebank
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.importers.trees import link_tree, tree_rows
from tfsdb.logic.draft import Draft

if TYPE_CHECKING:
    from tfsdb.grammar.tdl_grammar import Grammar

View = Callable[[Result, Annotation], NewSentence]

_MARKS = re.compile(r'(?<!\\)"(?:[^"\\]|\\.)*+"|[()]')


def read_profile(
    path: Path, view: View, encoding: str | None, only_gold: bool, bookmark: Bookmark
) -> Iterator[NewSentence | InputError]:
    """The records of each reading in a profile, or why it gives none."""
    profile = path.resolve().name
    gold, results, others = _gold(path, encoding, only_gold), 0, 0
    above, bookmark.line = bookmark.line, bookmark.last_line
    for number, result in enumerate(read_results(path, encoding), 1):
        if number > bookmark.last_line:
            return  # the reader of the last part sums up
        if isinstance(result, InputError):
            if number > above:
                yield result
            continue
        is_gold = gold is None or (result.parse, result.result) in gold
        results, others = results + 1, others + (not is_gold)
        if number <= above or (only_gold and not is_gold):
            continue
        annotation = begin_annotation(profile, *result[:4])
        if gold is not None:
            annotation.fields["GOLD"] = "yes" if is_gold else "no"
        annotation.fields.update(result.fields)
        try:
            sentence = view(result, annotation)
        except InputError as error:
            yield _placed(error, result)
        else:
            sentence.faults = [_placed(fault, result) for fault in sentence.faults]
            yield sentence
    if others and not only_gold:
        cause = (
            f"{others:,} of the {results:,} results {'is' if others == 1 else 'are'} not gold, and "
            'marked by @META.GOLD "no"; --gold loads only the preferred trees'
        )
        warn(cause, Place(str(path)))
    elif others and others == results:
        warn(f"none of the {results:,} results is gold", Place(str(path)))


def _gold(path: Path, encoding: str | None, is_needed: bool) -> set[tuple[int, int]] | None:
    try:
        gold = read_gold(path, encoding)
    except InputError as error:
        if is_needed or not choice_files(path):
            raise
        warn(f"{error.cause}; the results get no @META.GOLD", error.place)
        return None
    if gold is None and is_needed:
        cause = "this profile does not record which trees are preferred; load it without --gold"
        raise InputError(cause, Place(str(path)))
    return gold


def _placed(error: InputError, result: Result) -> InputError:
    placed = type(error)(f"item {result.item}, parse {result.parse}: {error.cause}", result.place)
    if isinstance(error, UnknownEntityError) and isinstance(placed, UnknownEntityError):
        placed.entities = error.entities
    return placed


def read_derivations(
    lines: Iterable[str], name: str, bookmark: Bookmark | None = None
) -> Iterator[NewSentence | InputError]:
    """Each derivation of a text file, such as the `source` output of a profile's derivations."""
    bookmark, stem = bookmark or Bookmark(), PurePath(name).name.partition(".")[0]
    number, titles = bookmark.count, Titles("derivations")
    for piece in top_brackets(lines, name, _MARKS, "(", ")", bookmark):
        number += not isinstance(piece, Outside)
        if isinstance(piece, InputError):
            yield piece
        elif not isinstance(piece, Outside):
            text, annotation = piece.text, Annotation(id=f"{stem}:{number}")
            try:
                yield from_derivation(text.content, Place(name, text.line), annotation)
            except InputError as error:
                yield error
        elif piece.text.startswith(("#", ";")):
            pass
        elif number:
            yield InputError(f"expected a derivation, not {piece.text[:40]}", piece.place)
        else:
            titles.pass_over(piece.text, piece.place)
    bookmark.count = number


def begin_annotation(profile: str, item: int, parse: int, result: int, text: str) -> Annotation:
    meta = {"profile": profile, "item": item, "parse": parse, "result": result}
    return Annotation(f"{profile}:{item}" + (f":{result}" if result else ""), text, meta)


def annotate(annotation: Annotation, derivation: Derivation, format_: str) -> Annotation:
    """Complete the annotation of a derivation whose nodes become records."""
    nodes = derivation.nodes
    annotation.text, annotation.spans = locate(derivation, annotation.text or "")
    annotation.labels = [node.entity for node in nodes]
    annotation.columns = {"entity": annotation.labels, "span": [(n.start, n.end) for n in nodes]}
    annotation.parents = [node.parent for node in nodes]
    annotation.values["@FORM"] = [node.form for node in nodes]
    annotation.format = format_
    return annotation


def renamed(result: Result, renames: Mapping[str, str]) -> Derivation:
    """A reading's derivation, with the grammar's new names for old ones."""
    derivation = parse_derivation(result.derivation, result.place)
    for node in derivation.nodes if renames else ():
        node.entity = renames.get(instance_name(node.entity), node.entity)
    return derivation


def as_signs(grammar: Grammar, renames: Mapping[str, str]) -> View:
    replay, categories = Replay(grammar), grammar.categories

    def view(result: Result, annotation: Annotation) -> NewSentence:
        derivation = renamed(result, renames)
        signs = replay.signs(derivation)
        link_daughters(annotate(annotation, derivation, "signs"), derivation, grammar)
        if categories:
            annotation.values["@CATEGORY"] = [categories.of(sign) for sign in signs]
        return NewSentence(annotation, signs)

    return view


def link_daughters(annotation: Annotation, derivation: Derivation, grammar: Grammar) -> None:
    """Note where the deleted features of a derivation's rules lead, such as HD-DTR."""
    links, nodes = dict[str, list[int]](), derivation.nodes
    for index, node in enumerate(nodes):
        named = grammar.named_daughters(instance_name(node.entity)) if node.daughters else ()
        for name, place in named:
            if name not in links:
                links[name] = [-1] * len(nodes)
            links[name][index] = node.daughters[place]
    annotation.links.update(sorted(links.items()))


def as_derivation(result: Result, annotation: Annotation) -> NewSentence:
    return from_derivation(result.derivation, result.place, annotation)


def from_derivation(source: str, place: Place, annotation: Annotation) -> NewSentence:
    """The records of one derivation tree. This completes the annotation."""
    derivation, draft = parse_derivation(source, place), Draft()
    nodes = derivation.nodes
    labels = [normalize("NFC", node.entity) for node in nodes]
    forms = {
        n: normalize("NFC", node.form) for n, node in enumerate(nodes) if node.form is not None
    }
    for label in labels:
        draft.node(values={"LABEL": label})
    for number, form in forms.items():
        draft.values[number]["FORM"] = form
    annotate(annotation, derivation, "derivations").source = source
    link_tree(draft, annotation.parents)
    rows = tree_rows(Treebank.DERIVATIONS, labels, forms, annotation.parents, annotation)
    return NewSentence(annotation, draft=draft, roots=list(range(len(nodes))), rows=rows)


def as_mrs(result: Result, annotation: Annotation) -> NewSentence:
    if not result.mrs.strip():
        raise InputError("the reading has no MRS; try --as derivations")
    return from_mrs(Text(result.mrs), annotation)
