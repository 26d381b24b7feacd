import pytest


@pytest.mark.parametrize(
    ("arguments", "status", "kind"),
    [
        ("entropy --domain simplex --dim 3", 0, "hessian"),
        ('"I + w w^T" --dim 3', 0, "conformal"),
        ('"[[1/w2^2, 0], [0, 2/w2^2]]" --points 0,1', 0, "conformal"),
        ('"diag([1, 2, 3]) + w w^T" --dim 3', 1, "not_conformal"),
        ('"diag([1 + w2^2, 1, 0])" --dim 3', 3, "inconclusive"),
    ],
)
def test_the_status_and_the_json_give_the_kind(cli, arguments, status, kind):
    outcome = cli(f"classify {arguments} --json")
    assert (outcome.status, outcome.json["kind"]) == (status, kind)
    assert (outcome.json["hessian"]["verdict"] == "hessian") == (kind == "hessian")
    assert (outcome.json["witness"] is not None) == (status == 1)
