"""Each order of an operator is checked, carried out once, saved and answered."""

import copy
from collections.abc import Callable

from ..config.written import without_place
from ..errors import InputError, printable
from ..messages.orders import Answer, OperatorOrder, id_in
from .events import Event, Kind
from .harm import Harm, harm_of
from .planner import Planner

_LONGEST_REASON = 500
_AT_ONCE = {"pause": Kind.PAUSE, "resume": Kind.RESUME, "return_home": Kind.RETURN_HOME}
# They only keep the vehicle out of danger.
_WARNINGS = {"keep_out", "fire"}


class Orders:
    """`tell` tells the planner of an event, and `note` only records one for a replay. `save` returns why it failed."""

    def __init__(
        self,
        planner: Planner,
        tell: Callable[[Event], object],
        note: Callable[[Event], None],
        save: Callable[[], str | None],
    ) -> None:
        self._planner = planner
        self._tell = tell
        self._note = note
        self._save = save
        self._last_check: tuple[str, Answer] | None = None

    def give(self, text: str, now: float, task_id: str | None = None) -> Answer:
        """`now` is in seconds since 1970. A new task goes by the order's id, unless it has a `task_id`."""
        try:
            order = OperatorOrder.read(text)
        except InputError as error:
            return _refusal(id_in(text), error)
        if order.check:
            return self._check(order)
        if known := self._planner.journal.answer_to(order):
            return known
        # To stop is never wrong, and the executor has done so already.
        if order.expires is not None and now > order.expires and not order.pause:
            return self._enter(order, _refusal(order.id, f"it came {now - order.expires:.1f} s too late"))
        try:
            return self._carry_out(order, order.id if task_id is None else task_id)
        except InputError as error:
            return self._enter(order, _refusal(order.id, error))

    def _check(self, order: OperatorOrder) -> Answer:
        """Its sender may repeat it while it waits, and a check takes time."""
        if self._last_check is None or self._last_check[0] != order.id + order.digest:
            try:
                answer = (
                    Answer(id=order.id, accepted=True, reason="") if order.verbs[0] in _AT_ONCE else self._try(order)[1]
                )
            except InputError as error:
                answer = _refusal(order.id, error)
            reason = (
                "; ".join(filter(None, ["it was only checked, and passes", answer.harm]))
                if answer.accepted
                else answer.reason
            )
            checked = {"accepted": False, "passes": answer.accepted, "reason": reason}
            self._last_check = (order.id + order.digest, answer.model_copy(update=checked))
        return self._last_check[1]

    def _try(self, order: OperatorOrder) -> tuple[Planner, Answer]:
        successor = self._planner.successor(order)
        harm = harm_of(order, self._planner, successor)
        is_accepted = _is_bearable(order, harm)
        meaning = successor.meaning if order.task is not None or order.skip else None
        if meaning and order.task is not None and successor.body:
            meaning += successor.body.searches_kept()
        if is_accepted:
            is_work = meaning or order.go_to
            held = "it waits until it is resumed" if is_work and successor.is_held else None
            unchecked = None if harm.is_known else "it was not checked against the map, since no usable frame has come"
            task = f"the task is now: {'; '.join(meaning)}" if meaning else None
            reason = "; ".join(filter(None, [harm.words, task, held, unchecked])) or "it is in force"
        else:
            reason = f'{harm.words}; to insist, give it again with "anyway": true'
        words = harm.words and printable(harm.words, _LONGEST_REASON)
        fields = {
            "accepted": is_accepted,
            "reason": printable(reason, _LONGEST_REASON),
            "harm": words,
            "meaning": meaning,
        }
        return successor, Answer.from_data({"id": order.id} | fields)

    def _carry_out(self, order: OperatorOrder, task_id: str) -> Answer:
        planner = self._planner
        if kind := _AT_ONCE.get(order.verbs[0]):
            self._tell(Event(kind))
            return self._enter(order, Answer(id=order.id, accepted=True, reason=self._effect_of(kind)))
        successor, answer = self._try(order)
        if not answer.accepted:
            return self._enter(order, answer)
        before = copy.copy(planner)
        planner.become(successor)
        if order.task is not None:
            planner.task_id = task_id
        answer = self._enter(order, answer)
        if answer.unsaved and not _WARNINGS.issuperset(order.verbs):
            planner.become(before)
            return _refusal(order.id, f"it could not be saved: {self._save() or 'try again'}")
        self._note(Event(Kind.ORDER, (order.to_json(),)))
        return answer

    def _effect_of(self, kind: Kind) -> str:
        if kind is Kind.PAUSE:
            return "the vehicle stops now"
        if kind is Kind.RETURN_HOME and self._planner.is_paused:
            return "it is paused, and goes home when it is resumed"
        return "takes effect at the next decision"

    def _enter(self, order: OperatorOrder, answer: Answer) -> Answer:
        """The answer is saved in one transaction with what the order did."""
        planner = self._planner
        journal = planner.journal
        planner.journal = journal.adding(order, answer)
        if (failure := self._save()) is None or not answer.accepted:
            return answer
        planner.journal = journal
        reason = f"it is in force, but a restart may forget it, since it could not be saved: {failure}"
        return answer.model_copy(update={"accepted": False, "unsaved": True, "reason": reason})


def _is_bearable(order: OperatorOrder, harm: Harm) -> bool:
    """A fire is there whatever it costs. A zone may cost the task, unless its sender wants to be asked."""
    if order.anyway or order.verbs == ["fire"] or harm.words is None:
        return True
    return order.anyway is None and harm.to_home is None and _WARNINGS.issuperset(order.verbs)


def _refusal(name: str, cause: object) -> Answer:
    # A formula's complaint goes on to point at the column.
    words = without_place(str(cause)).partition("\n")[0]
    return Answer(id=name, accepted=False, reason=printable(words, _LONGEST_REASON))
