"""A project whose names, choices and logs would all do something if they were taken for HTML."""

MARKUP = '</script><!--<a href="x">$title&amp;</a><img src=x>'
PARAMETER = "<b>mode</b>"
VARIABLE = "<i>load</i>"
LABEL = "<u>day"
COST, UNIT, WAIT = "<s>cost", "<em>EUR", "<q>wait"

TOML = f"""
name = '{MARKUP}'
description = '{MARKUP}'

[simulation]
python = "model:simulate"

[parameters]
x = {{ type = "float", low = 0, high = 10 }}
"{PARAMETER}" = {{ type = "choice", values = ["<br>", "<a href=x>b</a>"] }}

[objective]
minimize = "cost"
name = "{COST}"
unit = "{UNIT}"
constraints = ["`{WAIT}` <= 4"]

[scenarios]
count = 6
label = "{LABEL}"
variables = ["{VARIABLE}"]

[search]
optimizer = "random"
replications = 1
budget = 80
transfer = false

[baseline]
name = '{MARKUP}'
params = {{ x = 5, "{PARAMETER}" = "<br>" }}

[aggregation]
method = "regret"
configurations = 2
validation_budget = 160
"""

BODY = f"""
x, load = run.params["x"], run.scenario_seed % 1000 / 125
if x > 9.5:
    print({MARKUP!r})
    raise ValueError({MARKUP!r})
cost = (x - load) ** 2 + (run.params[{PARAMETER!r}] == "<br>") + run.rng.normal(0, 0.1)
return {{"cost": cost, {WAIT!r}: load + run.rng.normal(0, 0.05), {VARIABLE!r}: load}}
"""
