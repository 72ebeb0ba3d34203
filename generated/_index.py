MODULES = {}
FACTS = {}
