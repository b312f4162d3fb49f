import networkx
import pytest
from markets import seeds

import ipmatch
from ipmatch.algorithms import Reduction


def largest_set(graph):
    return networkx.max_weight_clique(networkx.complement(graph), weight=None)[0]


def test_random_graphs_agree_with_networkx():
    for seed in seeds(15):
        graph = networkx.gnp_random_graph(seed % 10, 0.2 + seed % 3 / 4, seed=seed)
        found = ipmatch.independent_set(graph)
        assert (found.status, found.size) == ("optimal", len(largest_set(graph)))
        assert not graph.subgraph(found.vertices).edges
        assert ipmatch.independent_set(graph, found.size).size == found.size
        assert ipmatch.independent_set(graph, found.size + 1).status == "infeasible"


def test_sets_and_matchings_go_both_ways():
    for seed in seeds(20):
        graph = networkx.gnp_random_graph(8, 0.4, seed=seed)
        vertices = largest_set(graph)
        reduction = Reduction(graph, len(vertices))
        matching = reduction.matching_from(vertices)
        assert len(matching) == 8 + 2 * len(graph.edges) + len(vertices) == reduction.target
        assert reduction.independent_set_from(matching) == sorted(vertices)


def test_wrong_sets_and_graphs_are_refused():
    reduction = Reduction(networkx.path_graph(3), 2)
    with pytest.raises(ipmatch.InputError, match="adjacent"):
        reduction.matching_from([0, 1])
    with pytest.raises(ipmatch.InputError, match="stable matching of size"):
        reduction.independent_set_from([])
    with pytest.raises(ipmatch.InputError, match="loop"):
        Reduction(networkx.Graph([(1, 1)]), 1)


def test_command(cli, examples, save, tmp_path):
    saved = tmp_path / "instance.txt"
    found = cli("independent-set", examples / "petersen.txt", "--json", "--save-instance", saved)
    assert (found.json["size"], len(found.json["vertices"])) == (4, 4)
    assert len(ipmatch.read(saved).left) == 10 + 30 + 4
    triangle = save("source,target\na,b\nb,c\nc,a\nc,d\n")
    assert cli("independent-set", triangle, "--complement", "--json").json["vertices"] == list(
        "abc"
    )
    refused = cli("independent-set", triangle, "--size", 3, "--json")
    assert (refused.code, refused.json["answer"], refused.json["vertices"]) == (0, False, None)
