from metaport_umda import Umda

import metaport
from metaport.testing import check_optimizer


def test_it_keeps_the_contract():
    check_optimizer(Umda)


def test_it_beats_random_search():
    problem = metaport.MeanVariance(metaport.load_market("demo"), k=10)
    umda = metaport.solve(problem, risk_weight=0.9, optimizer=Umda, budget=5000)
    baseline = metaport.solve(problem, risk_weight=0.9, optimizer="random", budget=5000)
    assert umda.objective < baseline.objective
