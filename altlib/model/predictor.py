"""Some relations as one linear predictor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import DataError, numbers
from altlib.model.relations import (
    Covariate,
    Factor,
    LogLinear,
    Relation,
    Term,
    check_levels,
    harmless_levels,
    terms_of,
)
from altlib.numerics.floats import Array, ieee
from altlib.text import label_key, listing


class Predictor:
    """The terms x of ln scale = intercept + sum of slope * x(stresses), and those of ln shape.

    Levels have its `stresses` as their first axis. A category's level is its label's place.
    `categories` are factors that add no term here, but give a stress its labels.
    """

    def __init__(
        self,
        relations: Sequence[Relation],
        shape: Sequence[Relation] = (),
        categories: Sequence[Factor] = (),
    ) -> None:
        terms = [term for relation in relations for term in terms_of(relation)]
        self.terms = sorted(terms, key=lambda term: term.name is None)  # the offsets come last
        self.shape_terms = [term for relation in shape for term in terms_of(relation) if term.name]
        self.slopes = [term.name for term in terms if term.name]
        used = [name for term in terms + self.shape_terms for name in term.stresses]
        self.stresses = list(dict.fromkeys(used))
        self.relations = [r for r in (*relations, *shape, *categories) if not isinstance(r, Term)]
        self.harmless = harmless_levels(relations)
        self.labels = {r.name: r.levels for r in self.relations if isinstance(r, Factor)}
        self._inputs = [self.inputs(term) for term in self.terms]
        for relation in (r for r in self.relations if r.name in self.labels):
            if getattr(relation, "levels", None) != self.labels[relation.name]:
                raise DataError(
                    f"{relation!r} does not match the Factor {relation.name!r}, whose levels are "
                    f"{listing(self.labels[relation.name])}. Use the same Factor throughout."
                )

    def inputs(self, term: Covariate) -> list[int]:
        """The places of a term's stresses."""
        return [self.stresses.index(name) for name in term.stresses]

    def terms_using(self, marked: Sequence[Any]) -> list[int]:
        """The places of the terms that use any stress that is `marked` true."""
        if not any(marked):
            return []
        return [k for k, inputs in enumerate(self._inputs) if any(marked[j] for j in inputs)]

    def relation(self, stress: str) -> Relation:
        """The one that gives a stress its unit and its axis."""
        return next((r for r in self.relations if r.name == stress), LogLinear(stress))

    def x(self, levels: Array, terms: Sequence[Covariate] | None = None) -> list[Array]:
        """The value of each term at these levels: by default, of every term of the scale."""
        coded = dict(zip(self.stresses, levels, strict=True))
        found = []
        for term in self.terms if terms is None else terms:
            given = [
                self.spelled(name, coded[name])
                if term.by_label and name in self.labels
                else coded[name]
                for name in term.stresses
            ]
            found.append(term.x(*given))
        return found

    def spelled(self, stress: str, codes: Array) -> Array:
        """The labels that a category's codes stand for."""
        places = np.rint(np.nan_to_num(codes, posinf=0)).astype(int)
        return np.asarray(np.array(self.labels[stress]).take(places, mode="clip"))

    def known(self, stress: str, labels: Any) -> Array:
        """The code of each of a category's labels, or NaN."""
        codes = {label_key(label): code for code, label in enumerate(self.labels[stress])}
        which, found = pd.factorize(np.array(labels, dtype=object).ravel(), use_na_sentinel=False)
        distinct = np.array([codes.get(label_key(label), np.nan) for label in found], dtype=float)
        return np.asarray(distinct[which].reshape(np.shape(labels)))

    def coded(self, stress: str, given: Any) -> Array:
        """Constant levels of a stress, as checked numbers."""
        if stress not in self.labels:
            levels = numbers(given, f"The stress {stress!r}")
            self.check(stress, levels)
            return levels
        codes = self.known(stress, given)
        if np.isnan(codes).any():
            raise DataError(
                f"The category {stress!r} is {np.array(given, dtype=object)[np.isnan(codes)][0]!r}"
                f". Give one of {listing(self.labels[stress])}, which a unit keeps for life."
            )
        return codes

    def check(self, stress: str, levels: Array) -> None:
        for relation in self.relations:
            if relation.name == stress:
                check_levels(relation, levels)

    def check_terms(self, levels: Array) -> None:
        """Refuse levels at which a caller's own term, or one of the shape's, has no value."""
        for term in [*(term for term in self.terms if term.by_label), *self.shape_terms]:
            good = np.isfinite(ieee(self.x)(levels, [term])[0])
            if not good.all():
                at = (f"{self.stresses[j]} = {levels[j][~good][0]:g}" for j in self.inputs(term))
                raise DataError(
                    f"The term {term.name!r} is not a finite number at {', '.join(at)}. "
                    "Check the stress, and the function's range."
                )
            if term.by_label and levels.size:
                self._check_elementwise(term, levels.reshape(len(levels), 1, -1))

    @ieee
    def _check_elementwise(self, term: Covariate, levels: Array) -> None:
        """A term is asked about different sets of levels in turn, so it may not look across one."""
        if not np.ptp(levels[self.inputs(term)], axis=-1).any():
            nudge = [1 if name in self.labels else 1.01 for name in self.stresses]
            levels = np.dstack([levels[..., :1], levels[..., :1] * np.reshape(nudge, (-1, 1, 1))])
        try:
            together = self.x(levels, [term])[0][0]
        except Exception:  # as a table of the tested levels does, when one is nudged
            return
        for i in together.argmin(), together.argmax():
            alone = self.x(levels[..., i, None], [term])[0].item()
            if not np.isclose(alone, together[i], rtol=1e-9, atol=0, equal_nan=True):
                raise DataError(
                    f"The term {term.name!r} at one level depends on the other levels that it is "
                    "given, as with c - c.mean() or c / c.max(). Write the number itself in its "
                    "function, as in c - 185."
                )
