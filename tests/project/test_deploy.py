import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import get_args

import pytest
import yaml
from scenes import contract

from gatilho.cli.settings import Settings
from gatilho.engine.partition.storage import AlertKind

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
RULES = yaml.safe_load((DEPLOY / "alerts.yaml").read_text())["groups"][0]["rules"]


@pytest.mark.parametrize(
    "arguments",
    ["check rules alerts.yaml", "test rules alerts_test.yaml", "check config --syntax-only prometheus.yaml"],
)
def test_promtool_passes_the_rules(arguments):
    promtool = shutil.which("promtool") or shutil.which("promtool", path=ROOT / ".cache/prometheus/usr/bin")
    if not promtool:
        pytest.skip("The alert rules' tests need promtool: on Debian, apt-get install prometheus")
    result = subprocess.run([promtool, *arguments.split()], cwd=DEPLOY, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_worker_has_every_metric_that_grafana_and_the_alerts_use_and_logs_json(worker):
    running = worker(env={"GATILHO_LOG_FORMAT": "json"}).start()
    running.send(contract())
    panels = json.loads((DEPLOY / "grafana.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]] + [rule["expr"] for rule in RULES]
    used = set(re.findall(r"\b(?:gatilho|process)_\w+", " ".join(queries)))
    assert len(used) >= 12
    assert used <= set(re.findall(r"^\w+", running.http.get("/metrics").text, re.MULTILINE))
    assert running.http.get("/livez").status_code == 200
    assert all(json.loads(line)["level"] for line in running.log.splitlines())


def test_every_alert_has_its_section_in_the_runbook():
    sections = set(re.findall(r"^## (Gatilho\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE))
    assert sections == {rule["alert"] for rule in RULES}


def test_every_kind_of_alert_fires_a_rule():
    patterns = re.findall(r'kind=~?"(.+?)"', " ".join(rule["expr"] for rule in RULES))
    unwatched = [kind for kind in get_args(AlertKind) if not re.fullmatch("|".join(patterns), kind)]
    assert unwatched == ["no_marks"]  # It has a gauge of its own, gatilho_day_overdue.


def test_the_manifests_name_real_settings_and_run_as_no_root():
    texts = {name: (DEPLOY / name).read_text() for name in ("Dockerfile", "compose.yaml", "kubernetes.yaml")}
    named = {name.lower() for text in texts.values() for name in re.findall(r"GATILHO_(\w+)", text)}
    assert named <= Settings.model_fields.keys()
    assert set(yaml.safe_load(texts["compose.yaml"])["services"]) == {"kafka", "redis", "worker-1", "worker-2"}
    (deployment,) = [each for each in yaml.safe_load_all(texts["kubernetes.yaml"]) if each["kind"] == "Deployment"]
    user = deployment["spec"]["template"]["spec"]["securityContext"]["runAsUser"]
    assert user > 0 and f"\nUSER {user}\n" in texts["Dockerfile"]
