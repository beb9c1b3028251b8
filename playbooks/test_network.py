"""A team's own tests. Run `pytest` in the folder that has intent.yaml and routes.csv."""

import orr_automation as orr


def test_the_east_leaves_in_the_east(assert_exit):
    assert_exit("pe-east", "203.0.113.0/24", "gw-east")


def test_real_routers_agree(orr_lab):
    assert orr.validate(orr_lab.intent, orr_lab.nornir).status() == 0
