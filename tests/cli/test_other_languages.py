import shutil
import subprocess

import pytest

C = r"""
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
    double x = atof(argv[1]), n = atoi(argv[2]);
    srand48(atol(argv[3]));
    if (n == 4) return puts("infeasible=1") < 0;
    printf("starting\ncost=%f\n", (x - 1.5) * (x - 1.5) + (n - 4.2) * (n - 4.2) + drand48() / 100);
    return 0;
}
"""
C_PROJECT = """
simulation.command = ["./sim", "{x}", "{n}", "{seed}"]
parameters.x = { type = "float", low = -5, high = 5 }
parameters.n = { type = "int", low = 0, high = 9 }
objective.minimize = "cost"
search.budget = 300
"""

JAVA = """
import java.io.*;
import java.util.*;
public class Sim {
    public static void main(String[] arguments) throws IOException {
        Properties in = new Properties(), scenario = new Properties(), out = new Properties();
        in.load(new FileInputStream("parameters.properties"));
        int green = Integer.parseInt(in.getProperty("trafficlight.0.0.h"));
        double noise = new Random(Integer.parseInt(in.getProperty("seed"))).nextDouble() / 10;
        scenario.setProperty("road", in.getProperty("scenario.street") + " \\u00e9");
        double average = Math.abs(green - 3) + noise;
        out.setProperty("average", String.format(Locale.GERMANY, "%.2f", average));
        scenario.store(new FileOutputStream("scenario.properties"), "scenario");
        out.store(new FileOutputStream("results.properties"), "results");
    }
}
"""
JAVA_PROJECT = """
simulation.command = ["java", "-XX:TieredStopAtLevel=1", "-cp", ".", "Sim"]
simulation.communicator = "properties"
parameters.trafficlight.0.0.h = { type = "float", low = 1, high = 4, step = 1 }
objective.minimize = "average"
scenarios = { rows = [{ street = "Große Straße" }], variables = ["road"] }
search = { optimizer = "grid", budget = 8, replications = 1 }
"""


def optimize(client, folder, files, build):
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    subprocess.run(build, cwd=folder, check=True)
    (scenario,) = client.wait(client.submit(folder).id).scenarios
    return scenario


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_c_program_is_optimized_through_its_arguments(client, tmp_path):
    files = {"sim.c": C, "project.toml": C_PROJECT}
    best = optimize(client, tmp_path, files, ["cc", "-o", "sim", "sim.c"]).best
    assert best.params == {"x": pytest.approx(1.5, abs=0.5), "n": 5}


@pytest.mark.skipif(not shutil.which("javac"), reason="there is no Java compiler")
def test_a_java_program_is_optimized_through_property_files(client, tmp_path):
    files = {"Sim.java": JAVA, "project.toml": JAVA_PROJECT}
    scenario = optimize(client, tmp_path, files, ["javac", "Sim.java"])
    assert scenario.best.params == {"trafficlight.0.0.h": 3}
    assert 0 <= scenario.best.objective.mean <= 0.1
    assert scenario.variables == {"road": "Große Straße é"}
