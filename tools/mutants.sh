#!/usr/bin/env bash
# Has mutmut spoil the mission, the bridge and the console, one change at a time, and lists those that no test notices.
# An argument narrows it: tools/mutants.sh 'uvms_vision.mission.checks.jump_gate.*'
set -euo pipefail
cd "$(dirname "$0")/.."
python -m pip install --quiet 'mutmut>=3.8,<4'

# On a copy, with the decorators of properties and dataclasses applied by hand: mutmut passes over what has one.
rm -rf out/mutants
mkdir -p out/mutants
cp -R uvms_vision benchmarks config msg test tools pyproject.toml out/mutants
cat tools/mutant_tests.py >out/mutants/test/conftest.py
cd out/mutants
python - uvms_vision/{mission,mission/checks,ardusub,console}/*.py <<'PYTHON'
import re, sys
from pathlib import Path

for path in map(Path, sys.argv[1:]):
    getter = r"    @property\n(    def (\w+)\(.*\n(?:(?:        .*)?\n)+)"
    text = re.sub(getter, r"\1    \2 = property(\2)\n\n", path.read_text())
    record = r"@(dataclass.*)\n(class (\w+).*\n(?:(?:    .*)?\n)+)"
    path.write_text(re.sub(record, r"\2\3 = \1(\3)\n\n", text))
PYTHON
cat >>pyproject.toml <<'TOML'

[tool.mutmut]
source_paths = ["uvms_vision"]
only_mutate = ["uvms_vision/mission/*", "uvms_vision/ardusub/*", "uvms_vision/console/*"]
also_copy = ["benchmarks", "config", "msg", "tools"]
disable_mutation_types = ["string"]
# Whole flights take too long to repeat for each mutant.
pytest_add_cli_args = [
    "--tb=no", "-p", "no:xdist", "-p", "no:hypothesispytest", "-p", "no:cacheprovider", "-m", "not slow", "-k",
    "not (test_page.py or late_box or launch or sequences or Authority or any_message or one_that_can or real_log)",
]
pytest_add_cli_args_test_selection = ["test/mission", "test/ardusub", "test/console", "test/detection/test_census.py"]
timeout_multiplier = 5.0
TOML
unset PYTHONPATH
nice -n 5 mutmut run --max-children 3 "$@" >run.log 2>&1 || { tail -n 30 run.log; exit 1; }
mutmut results --all true | awk -F': ' '{count[$2]++} END {for (fate in count) print count[fate], fate}'
mutmut results | awk -F': ' '$2 != "not checked"' >survivors.txt
echo "out/mutants/survivors.txt lists those that were not killed; there, 'mutmut show NAME' shows one."
