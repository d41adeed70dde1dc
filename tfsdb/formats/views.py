"""The three ways to make records of a profile: signs, derivation trees and MRSs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from tfsdb.errors import InputError, Text
from tfsdb.formats.derivation import Derivation, locate, parse_derivation
from tfsdb.formats.mrs import from_mrs
from tfsdb.formats.profile import Result, read_results
from tfsdb.formats.replay import Replay
from tfsdb.formats.sentence import Annotation, Sentence
from tfsdb.formats.trees import link_tree
from tfsdb.logic.draft import Draft

if TYPE_CHECKING:
    from tfsdb.formats.grammar import Grammar

View = Callable[[Result, Annotation], Sentence]


def read_profile(path: Path, view: View, encoding: str | None) -> Iterator[Sentence | InputError]:
    """The records of each reading in a profile, or why it gives none."""
    profile = path.resolve().name
    for result in read_results(path, encoding):
        if isinstance(result, InputError):
            yield result
            continue
        annotation = Annotation(
            id=f"{profile}:{result.item}" + (f":{result.result}" if result.result else ""),
            text=result.sentence,
            meta={
                "profile": profile,
                "item": result.item,
                "parse": result.parse,
                "result": result.result,
            },
        )
        try:
            yield view(result, annotation)
        except InputError as error:
            cause = f"item {result.item}, parse {result.parse}: {error.cause}"
            yield type(error)(cause, result.place)


def annotate(annotation: Annotation, derivation: Derivation, format_: str) -> Annotation:
    """Complete the annotation of a derivation whose nodes become records."""
    nodes = derivation.nodes
    annotation.text, annotation.spans = locate(derivation, annotation.text or "")
    annotation.labels = [node.entity for node in nodes]
    annotation.columns = {"entity": annotation.labels, "span": [(n.start, n.end) for n in nodes]}
    annotation.parents = [node.parent for node in nodes]
    annotation.format = format_
    return annotation


def as_signs(grammar: Grammar) -> View:
    replay = Replay(grammar)

    def view(result: Result, annotation: Annotation) -> Sentence:
        derivation = parse_derivation(result.derivation, result.place)
        return Sentence(annotate(annotation, derivation, "signs"), replay.signs(derivation))

    return view


def as_derivation(result: Result, annotation: Annotation) -> Sentence:
    derivation, draft = parse_derivation(result.derivation, result.place), Draft()
    for node in derivation.nodes:
        values = draft.values[draft.node(values={"LABEL": normalize("NFC", node.entity)})]
        if node.form is not None:
            values["FORM"] = normalize("NFC", node.form)
    annotate(annotation, derivation, "derivations").source = result.derivation
    link_tree(draft, annotation.parents)
    return Sentence(annotation, draft=draft, roots=list(range(len(derivation.nodes))))


def as_mrs(result: Result, annotation: Annotation) -> Sentence:
    if not result.mrs.strip():
        raise InputError("the reading has no MRS; try --as derivations")
    return from_mrs(Text(result.mrs), annotation)
