"""Two small FMUs: a tank for co-simulation, by pythonfmu, and a decay for model exchange, in C."""

import subprocess
import sys
import zipfile

TANK = """
from pythonfmu import Fmi2Causality as Is, Fmi2Slave, Fmi2Variability as Varies, Real

class Tank(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.area, self.drain = 1.0, 0.1
        self.inflow = self.level = 0.0
        fixed = {"causality": Is.parameter, "variability": Varies.fixed}
        self.register_variable(Real("area", description="Of the floor,\\nin m2", **fixed))
        self.register_variable(Real("drain", **fixed))
        self.register_variable(Real("inflow", causality=Is.input))
        self.register_variable(Real("level", causality=Is.output))

    def do_step(self, time, step):
        self.level += step * (self.inflow - self.drain * max(self.level, 0) ** 0.5) / self.area
        return True
"""

DESCRIPTION = """<fmiModelDescription fmiVersion="2.0" modelName="decay" guid="1">
<ModelExchange modelIdentifier="decay"/><DefaultExperiment stopTime="2"/><ModelVariables>
<ScalarVariable name="x" valueReference="0" causality="output" initial="exact"><Real start="1"/>
</ScalarVariable>
<ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
<ScalarVariable name="pipe.k[1]" valueReference="2" causality="parameter" variability="fixed">
<Real start="1" min="0" max="5"/></ScalarVariable>
<ScalarVariable name="pipe.k[2]" valueReference="3" causality="parameter" variability="fixed">
<Real start="0"/></ScalarVariable>
</ModelVariables><ModelStructure><Outputs><Unknown index="1"/></Outputs>
<Derivatives><Unknown index="2"/></Derivatives></ModelStructure></fmiModelDescription>"""

DECAY = """
#include <stdlib.h>
#include <string.h>
#define EACH for (size_t i = 0; i < n; i++)
static double slope(double *m) { return m[1] = -(m[2] + m[3]) * m[0]; }
void *fmi2Instantiate() { double *m = calloc(4, 8); m[0] = m[2] = 1; return m; }
void fmi2FreeInstance(void *m) { free(m); }
int fmi2SetReal(double *m, unsigned *at, size_t n, double *v) { EACH m[at[i]] = v[i]; return 0; }
int fmi2GetReal(double *m, unsigned *at, size_t n, double *v) {
    slope(m); EACH v[i] = m[at[i]]; return 0; }
int fmi2SetContinuousStates(double *m, double *x) { m[0] = *x; return 0; }
int fmi2GetContinuousStates(double *m, double *x) { *x = m[0]; return 0; }
int fmi2GetDerivatives(double *m, double *d) { *d = slope(m); return 0; }
int fmi2GetNominalsOfContinuousStates(double *m, double *x) { *x = 1; return 0; }
int fmi2NewDiscreteStates(double *m, int *info) { memset(info, 0, 20); return 0; }
"""
IDLE = """GetTypesPlatform GetVersion SetDebugLogging SetupExperiment EnterInitializationMode
ExitInitializationMode Terminate Reset GetInteger GetBoolean GetString SetInteger SetBoolean
SetString GetFMUstate SetFMUstate FreeFMUstate SerializedFMUstateSize SerializeFMUstate
DeSerializeFMUstate GetDirectionalDerivative EnterEventMode EnterContinuousTimeMode
CompletedIntegratorStep SetTime GetEventIndicators"""


def build_tank(folder):
    (folder / "tank.py").write_text(TANK)
    command = [sys.executable, "-m", "pythonfmu", "build", "-f", "tank.py"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "Tank.fmu"


def build_decay(folder, platform="linux64"):
    source = DECAY + "".join(f"int fmi2{name}() {{ return 0; }}\n" for name in IDLE.split())
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", folder / "decay.so"]
    subprocess.run(command, input=source.encode(), check=True)
    with zipfile.ZipFile(folder / "decay.fmu", "w") as fmu:
        fmu.writestr("modelDescription.xml", DESCRIPTION)
        fmu.write(folder / "decay.so", f"binaries/{platform}/decay.so")
    return folder / "decay.fmu"
