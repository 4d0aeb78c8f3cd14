import pytest

import robust_core as rc
from robust_core.dashboard import paper, studies


def shown(explorer):
    return [bytes(picture.value) for picture in explorer.pictures if picture.layout.display != "none"]


def test_the_newest_setting_is_solved_and_every_view_draws(monkeypatch):
    monkeypatch.setattr(paper, "ALPHAS", (0.0, 0.1))
    explorer = paper.PaperFigures()
    explorer.periods.value = 6
    explorer.alpha.value = 0.1
    explorer.costs["purchases.gas_contract.price"].value = 34.1
    case = rc.load_case(periods=6, peaks=False, alpha=0.1, values={"purchases.gas_contract.price": 34.1})
    assert explorer.wait().max_regret.upper == pytest.approx(rc.design(case).max_regret.upper, rel=2e-3)
    assert "Proved" in explorer.status.value

    pictures = shown(explorer)
    explorer.carrier.value = "steam"
    for view in list(paper.VIEWS)[1:]:
        explorer.view.value = view
        explorer.wait()
        pictures += shown(explorer)
    assert "Figs. 14 and 15" in explorer.captions[2].value
    assert len(set(pictures)) == len(pictures) >= 11


def test_a_failure_appears_in_the_widget(monkeypatch):
    def fail(*_, **__):
        raise rc.SolverError("a < b")

    monkeypatch.setattr(studies, "design", fail)
    explorer = paper.PaperFigures()
    with pytest.raises(rc.SolverError):
        explorer.wait()
    assert (explorer.status.value, shown(explorer)) == ("No result: a &lt; b", [])
