from safe_ltl_planner.config.task_settings import Action
from safe_ltl_planner.task.actions import Actions


def started(**settings):
    actions = Actions({"load": Action(**settings)})
    actions.start("load", cell=4, is_placed=True, now=10.0)
    return actions


def test_a_time_to_stand_ends_when_it_has_passed():
    actions = started(seconds=3.0)
    assert actions.pass_time(12.9) is None
    assert actions.pass_time(13.0).action == "load"


def test_an_action_is_given_up_after_its_tries():
    actions = started(service="load", tries=2)
    actions.ended(actions.call, success=False, now=11.0)
    assert not actions.given_up
    actions.start("load", 4, True, 13.0)
    actions.ended(actions.call, success=False, now=14.0)
    assert [job.cell for job in actions.given_up] == [4]


def test_a_success_that_comes_after_its_timeout_still_counts():
    actions = started(service="load", timeout=5.0)
    call = actions.call
    actions.pass_time(16.0)
    assert actions.under_way is None
    assert actions.ended(call, success=True, now=17.0).action == "load"


def test_an_answer_to_no_call_does_nothing():
    actions = started(service="load")
    assert actions.ended(actions.call + 1, success=True, now=11.0) is None
    assert actions.under_way


def test_a_failure_raises_the_risk_of_the_action():
    actions = started(service="load")
    before = actions.risk("load")
    actions.ended(actions.call, success=False, now=11.0)
    assert actions.risk("load") > before
