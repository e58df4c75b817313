from . import mc as mc
from . import pde as pde
from . import validation as validation
from .classification import Classification as Classification
from .classification import classify as classify
from .contracts.payoffs import Call as Call
from .contracts.payoffs import CustomPayoff as CustomPayoff
from .contracts.payoffs import Digital as Digital
from .contracts.payoffs import Forward as Forward
from .contracts.payoffs import Payoff as Payoff
from .contracts.payoffs import Power as Power
from .contracts.payoffs import Put as Put
from .errors import AccuracyWarning as AccuracyWarning
from .errors import AssumptionError as AssumptionError
from .errors import InfinitePriceError as InfinitePriceError
from .errors import InputError as InputError
from .models.localvol import LocalVol as LocalVol
from .models.model import Model as Model
from .models.parametric import CEV as CEV
from .models.parametric import QNV as QNV
from .results import Result as Result

__version__: str
