"""orr's tasks in your own Nornir: python nornir_drift.py intent.yaml config.yaml"""

import sys

from nornir import InitNornir

import orr_automation as orr
from orr_automation.tasks import orr_drift

intent = orr.load_intent(sys.argv[1])
nornir = InitNornir(config_file=sys.argv[2]).filter(filter_func=lambda h: h.name in intent.routers)
results = nornir.run(task=orr_drift, intent=intent)
for name, result in results.items():
    print(f"{name}: {result.result}")
sys.exit(results.failed)
