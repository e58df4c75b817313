from . import exact as exact
from . import plots as plots
from . import testing as testing
from .audits.result import Audit as Audit
from .audits.result import audit as audit
from .checks import Check as Check
from .report.report import Report as Report
from .report.report import validate as validate
