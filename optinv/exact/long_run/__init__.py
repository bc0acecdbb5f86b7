"""The best policy of any form, by relative value iteration."""
