"""stockpyl's single-stage base-stock system. Reads a job as JSON; prints fill rate and seconds."""

import json
import sys
import time

from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

job = json.load(sys.stdin)
network = single_stage_system(
    holding_cost=1,
    stockout_cost=1,
    demand_type="D",
    demand_list=job["demand"],
    policy_type="BS",
    base_stock_level=job["level"],
    shipment_lead_time=job["lead_time"],
)
started = time.perf_counter()
simulation(network, len(job["demand"]), progress_bar=False, consistency_checks="N")
seconds = time.perf_counter() - started
print(json.dumps([network.nodes[0].state_vars[len(job["demand"]) - 1].get_fill_rate(), seconds]))
