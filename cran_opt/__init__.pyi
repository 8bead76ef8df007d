from .api.check import Check as Check
from .api.check import check as check
from .api.compare import Comparison as Comparison
from .api.compare import compare as compare
from .api.reproduce import reproduce as reproduce
from .api.sweep import sweep as sweep
from .files.allocations.load import load_allocation as load_allocation
from .files.frames import to_frame as to_frame
from .files.instances.load import load as load
from .files.saving import save as save
from .formulations.export import export as export
from .messages.errors import InputError as InputError
from .methods.result import Result as Result
from .methods.run import solve as solve
from .network.allocation import Allocation as Allocation
from .network.decoders import DecoderTable as DecoderTable
from .network.decoders import FittedDecoder as FittedDecoder
from .network.drops import generate as generate
from .network.instance import Instance as Instance
from .network.link import Decoder as Decoder
from .network.operators import Operator as Operator
from .network.quantisers import Quantiser as Quantiser
from .network.quantisers import QuantiserTable as QuantiserTable

__version__: str
