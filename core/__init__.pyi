from . import mc as mc
from . import pde as pde
from . import validation as validation
from .classification import Classification as Classification
from .classification import classify as classify
from .contracts.barriers import KnockIn as KnockIn
from .contracts.barriers import KnockOut as KnockOut
from .contracts.custom import CustomPayoff as CustomPayoff
from .contracts.exercise import American as American
from .contracts.exercise import ExerciseRule as ExerciseRule
from .contracts.payoffs import Call as Call
from .contracts.payoffs import Digital as Digital
from .contracts.payoffs import Forward as Forward
from .contracts.payoffs import Payoff as Payoff
from .contracts.payoffs import Power as Power
from .contracts.payoffs import Put as Put
from .errors import AccuracyWarning as AccuracyWarning
from .errors import AssumptionError as AssumptionError
from .errors import InfinitePriceError as InfinitePriceError
from .errors import InputError as InputError
from .models.black_scholes import BlackScholes as BlackScholes
from .models.cev import CEV as CEV
from .models.localvol import LocalVol as LocalVol
from .models.model import Model as Model
from .models.qnv import QNV as QNV
from .results import Result as Result

__version__: str
