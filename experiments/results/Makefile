# The command behind each result in this folder. Run `make setup` at the top first.
# Finished points under points/ are reused: delete them after a change to the code.
BIN := $(abspath ../../.venv/bin)
ICN := $(BIN)/icn
SHIPPED := cd ../../agents/icn_agents && $(ICN) sweep --env ICN-Margin-v0 --max-cycles 200000 \
	--policies equal-margin optimal-tuned pretrained/ICN-Margin-v0

.PHONY: all leaderboard figures generalisation algorithms gains pictures bench
.NOTPARALLEL:

all: leaderboard figures generalisation algorithms gains pictures bench
	$(BIN)/python ../../docs/include.py

leaderboard:
	$(ICN) leaderboard --env all --out leaderboard

figures:
	$(ICN) figures --out figures

generalisation:
	$(SHIPPED) --grid devices=5,10,25,50,75,100 --out $(CURDIR)/generalisation/devices
	$(SHIPPED) --grid aps=1,2,3,5,8 --out $(CURDIR)/generalisation/aps

algorithms:
	$(ICN) sweep --env ICN-Margin-v0 --grid action=backoff,rates,margin --policies sac \
		--episodes 4000 --out algorithms/sac
	$(ICN) sweep --env ICN-Discrete-v0 --policies dqn --seeds 0 1 --episodes 4000 --out algorithms/dqn

gains:
	$(ICN) compare --env ICN-Mobile-v0 --policies optimal-tuned pretrained \
		--episodes 20000 --seed 2000 --json > mobile.json

pictures:
	$(ICN) explain --env ICN-Margin-v0 --payload-bytes 100 --out explain.png
	$(ICN) render --env ICN-Margin-v0 --policy mvr --cycles 30 --seed 1 --out floor.gif

bench:
	$(ICN) bench --out bench
