from .callers import one_thread as one_thread
from .foreign import as_policy as as_policy
from .plain import settled as settled
from .stack import Stack as Stack
from .stack import plain_stack as plain_stack
from .stack import take_apart as take_apart
from .stages import refuse_altering_wrappers as refuse_altering_wrappers
from .stages import refuse_skipped_wrappers as refuse_skipped_wrappers
