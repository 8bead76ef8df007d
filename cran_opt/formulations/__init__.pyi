from .cone_model import Climb as Climb
from .cone_relaxed import LowerLevelModel as LowerLevelModel
from .cone_relaxed import RelaxedModel as RelaxedModel
from .cone_uniform import UniformModel as UniformModel
from .milp import TableMilp as TableMilp
from .minlp import PrintedMinlp as PrintedMinlp
from .minlp import TightenedMinlp as TightenedMinlp
from .pyomo_model import DiscreteModel as DiscreteModel
