import pandas as pd


def test_the_curve_is_a_command_and_part_of_a_report_with_a_target(run):
    run("init estate --example heat_pump")
    quick = "estate --periods 1 --set stores.tank=none --set uncertainty.prices=none"
    cheapest, cleanest = run(f"co2-curve {quick} --points 2 --workers 1 --json").json["points"]
    assert cheapest["values"] == {"targets.co2": None}
    assert cleanest["design"]["co2_range"]["maximum"] <= cleanest["values"]["targets.co2"]
    run(f"report {quick} --output estate.xlsx")
    sheet = pd.read_excel("estate.xlsx", "Cost against CO2", engine="calamine")
    assert sheet["Target, t"][5] == cleanest["values"]["targets.co2"]
