"""The editions of the rules. An old journal must give its old events, so the code keeps every edition's behaviour.

1. B3's arithmetic.
2. Doubts and payments. It also changes these results: a quote on a closed day fires nothing; cash moves only on a
   banking day; a declared holiday moves every date; an early exercise meets the terms of its price day; a ruled price
   counts for a discrete barrier; only the missing part of a price is replaced; more reductions are refused.
"""

EDITION = 2
