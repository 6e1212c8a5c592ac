# The command behind each result in this folder. Run `make setup` at the top first.
# icn replaces only pictures that it has a record of, so each rule first deletes its own.
BIN := $(abspath ../../.venv/bin)
ICN := $(BIN)/icn
SHIPPED := cd ../../agents/icn_agents && $(ICN) sweep --env ICN-Margin-v0 --max-cycles 200000 \
	--policies equal-margin optimal-tuned pretrained/ICN-Margin-v0
OTHERS := ICN-v0 ICN-Discrete-v0 ICN-Rates-v0 ICN-Margin-v0 ICN-NR-v0 ICN-Mobile-v0
# IDs, each with the rule that its agent starts at or near.
STARTS := ICN-v0:vr ICN-Discrete-v0:vr ICN-Rates-v0:mvr ICN-Margin-v0:equal-margin ICN-NR-v0:mvr \
	ICN-Mobile-v0:equal-margin ICN-Factory-v0:robust-margin ICN-Ranked-v0:robust-margin \
	ICN-Survival-v0:urgent-first ICN-Motion-v0:adaptive-margin
LIGHT := --env ICN-Margin-v0 --action robust --payload-bytes 150
ROBOT_FILE := ../../../shared/data/channels/robot_3_links.npy
ROBOT_READING := --recording-axes "run time ap" --recording-unit amplitude
ROBOT := $(LIGHT) --recording $(ROBOT_FILE) $(ROBOT_READING)
SCORED := $(ICN) compare --episodes 10000 --seed 1000 --json
define three-channels
	$(SCORED) $(ROBOT) --recording-runs 1::2 --policies $(2) > recording/$(1)-robot.json
	$(SCORED) $(ROBOT) --recording-runs 1::2 --recording-step-ms 0.25 --policies $(2) \
		> recording/$(1)-faster.json
	$(SCORED) $(LIGHT) --ageing-db -25 --policies $(2) > recording/$(1)-rayleigh.json
endef
TDL := --recording tdl.npy --recording-axes "run subcarrier"
PLAN := $(ICN) plan --env ICN-Margin-v0 --top-speed-mps 3 --policies robust-margin --target 1e-4 \
	--noise-figure-db 0 --seed 1000 --json
MOTION := --env ICN-Motion-v0
SCORED_RUNS := --recording $(ROBOT_FILE) $(ROBOT_READING) --recording-runs 1::2
ROBOT_BAND := --recording $(ROBOT_FILE:.npy=_30_subcarriers.npy) \
	--recording-axes "run time ap subcarrier" --recording-unit amplitude
define unseen
	$(ICN) compare $(2) --policies pretrained-robust mvr adaptive pretrained-adaptive \
		--episodes 2000 --seed 1000 --json > adaptive/unseen-$(1).json
endef
TARGETS := suite admission leaderboard figures generalisation robustness recording demo adaptive-across \
	adaptive-unseen adaptive-motion subbands tdl plans survival interference airtime \
	stock zoo gains pictures bench

.PHONY: all $(TARGETS)
.NOTPARALLEL:

all: $(TARGETS)
	$(BIN)/python ../../docs/include.py

suite:
	for name in ppo a2c; do $(ICN) suite $$name --out suite/$$name || exit; done
	for name in sac recurrent-ppo; do $(ICN) suite $$name --seeds 3 --out suite/$$name || exit; done
	$(ICN) suite recipe --name tuned-ppo --out suite/tuned-ppo
	$(ICN) suite ../../agents/single_file/ppo.py:train --name single-file-ppo \
		--out suite/single-file-ppo
	rm -f suite/profiles.png suite/curves.png
	$(ICN) suite suite/tuned-ppo --against $(addprefix suite/,single-file-ppo ppo a2c sac recurrent-ppo) \
		--plot suite/profiles.png --curves suite/curves.png

# It reads the report of tuned-ppo.
admission:
	$(BIN)/python suite/admission.py > suite/admission.json

leaderboard:
	$(ICN) leaderboard --env all --no-train --out leaderboard
	$(ICN) leaderboard --env $(OTHERS) ICN-Margin-v0-100B ICN-Ranked-v0 --out leaderboard
	$(ICN) leaderboard --env ICN-Factory-v0 ICN-Survival-v0 ICN-Motion-v0 ICN-Airtime-v0 \
		--no-train --policies ppo --out leaderboard

figures:
	$(ICN) figures --out figures

generalisation:
	$(SHIPPED) --grid devices=5,10,25,50,75,100 --out $(CURDIR)/generalisation/devices
	$(SHIPPED) --grid aps=1,2,3,5,8 --out $(CURDIR)/generalisation/aps

robustness:
	rm -f robustness-*.png
	for bytes in 100 200; do \
		$(ICN) robustness --env ICN-Margin-v0 --payload-bytes $$bytes --top-speed-mps 3 \
		--policies mvr optimal pretrained robust-margin robust robust-tuned pretrained-robust \
		--episodes 1000 --seed 1000 --json --plot robustness-$${bytes}B.png > robustness-$${bytes}B.json \
		|| exit; done

# Training and tuning see the even runs only. robust-tuned finds an allowance of -13 dB there.
recording:
	mkdir -p recording && rm -f recording/robot.png
	$(ICN) channel $(ROBOT_FILE) $(ROBOT_READING) --plot recording/robot.png
	$(ICN) evaluate $(ROBOT) --recording-runs 0::2 --policy robust-tuned --episodes 2
	$(ICN) train $(ROBOT) --recording-runs 0::2 --out trained --overwrite
	$(call three-channels,usual,mvr optimal robust-margin robust pretrained-robust trained)
	$(call three-channels,wider,mvr robust pretrained-robust --allowance-db -13)
	rm -r trained

adaptive-across:
	mkdir -p adaptive
	$(ICN) robustness --across channels $(LIGHT) --ageing-db -25 $(SCORED_RUNS) \
		--policies mvr robust robust-tuned pretrained-robust adaptive pretrained-adaptive \
		--episodes 3000 --seed 1000 --json > adaptive/across.json

adaptive-unseen:
	mkdir -p adaptive
	$(call unseen,robot,$(MOTION) $(SCORED_RUNS))
	$(call unseen,faster,$(MOTION) $(SCORED_RUNS) --recording-step-ms 0.25)
	$(call unseen,subbands,$(MOTION) $(ROBOT_BAND) --subbands 3 --payload-bytes 220)
	$(call unseen,hall,$(MOTION) --antennas 2 --rician-k-db 7 --rician-spread-db 8 --payload-bytes 280)
	$(call unseen,fast,$(MOTION) --top-speed-mps 40)
	$(call unseen,hidden,$(MOTION) --top-speed-mps 3 --ageing-db -15)
	$(call unseen,redrawn,$(LIGHT) --ageing-db -12)

adaptive-motion:
	mkdir -p adaptive
	$(ICN) compare $(MOTION) --policies adaptive pretrained pretrained-adaptive adaptive-margin \
		robust-tuned mvr --episodes 6000 --seed 2000 --json > adaptive/motion.json
	$(BIN)/python settling.py > adaptive/settling.json
	$(BIN)/python recurrent.py > adaptive/recurrent.json

subbands:
	$(BIN)/python subband_grid.py > adaptive/subbands.json

demo:
	$(MAKE) -C ../.. demo
	cp ../../runs/demo/learning_curve.png demo
	$(BIN)/python ../demo.py ../../runs/demo --json > demo/results.json

tdl:
	mkdir -p channels
	$(BIN)/python tdl_snapshots.py tdl.npy
	for bytes in 200 230 260; do \
		score() { name=$$1; shift; $(ICN) evaluate --policy mvr --aps 3 --payload-bytes $$bytes \
			--ageing-db -25 --episodes 30000 --seed 1000 --json "$$@" > channels/tdl-$$bytes-$$name.json; }; \
		score flat && score three --subbands 3 && score thinned $(TDL) --subbands 6 && score all $(TDL) \
		|| exit; done
	rm tdl.npy

plans:
	$(PLAN) --speed-mps 0 > channels/plan-flat.json
	$(PLAN) --speed-mps 0 --subbands 3 > channels/plan-subbands.json
	$(PLAN) --speed-mps 0 --antennas 2 > channels/plan-antennas.json
	$(PLAN) --speed-mps 0 --rician-k-db 7 --rician-spread-db 8 > channels/plan-rician.json
	$(PLAN) --fading smooth > channels/plan-smooth.json

survival:
	$(ICN) sweep --aps 3 --payload-bytes 200 --ageing-db -25 --allowance-db -25 --episodes 8000 \
		--grid survival_cycles=0,1,2,3 speed_mps=0,2 --policies mvr triage --out survival-time

interference:
	$(BIN)/python interference.py > interference.json

airtime:
	mkdir -p airtime && rm -f airtime/frontier.png
	$(BIN)/python airtime.py > airtime/policies.json
	$(ICN) compare --env ICN-Airtime-v0 --policies vr mvr min-airtime pretrained --seed 2000 \
		--plot airtime/frontier.png

stock:
	$(ICN) baselines --algos ppo --seeds 0 1 2 --out stock
	$(ICN) baselines --algos ppo --seeds 0 --steps 50000 --episodes 500 --env $(OTHERS) --out stock-others

zoo:
	mkdir -p zoo
	for each in $(STARTS); do id=$${each%:*}; rm -rf logs; \
		$(BIN)/python -m rl_zoo3.train --algo ppo --env $$id --gym-packages icn_env --seed 0 \
		--conf-file ../../agents/zoo/ppo.yml --eval-freq -1 --num-threads 1 --verbose 0 && \
		$(ICN) compare --env $$id --policies $${each#*:} logs/ppo/$${id}_1/$$id.zip --trust-pickle \
		--episodes 1000 --seed 1000 --json > zoo/$$id.json || exit; done
	rm -r logs

gains:
	$(ICN) compare --env ICN-Mobile-v0 --policies optimal-tuned pretrained \
		--episodes 20000 --seed 2000 --json > mobile.json
	$(ICN) compare --env ICN-Survival-v0 --policies index pretrained triage \
		--episodes 2000 --seed 2000 --json > survival-index.json
	$(ICN) compare --env ICN-Survival-v0 --policies urgent-first pretrained \
		--episodes 2000 --seed 3000 --json > survival-urgent-first.json

pictures:
	rm -f explain.png explain-survival.png floor.gif ids/*.png ids/*.gif
	$(ICN) explain --env ICN-Margin-v0 --payload-bytes 100 --out explain.png
	$(ICN) explain --env ICN-Survival-v0 --out explain-survival.png
	$(ICN) explain $(MOTION) --show speeds --policies pretrained --out ids/ICN-Motion-v0.png
	$(ICN) render --env ICN-Margin-v0 --policy mvr --cycles 30 --seed 1 --out floor.gif
	$(ICN) render --env ICN-Interference-v0 --policy mvr --cycles 40 --fps 3 --seed 1 \
		--out ids/ICN-Interference-v0.gif
	for id in $(OTHERS) ICN-Factory-v0 ICN-Ranked-v0 ICN-Survival-v0; do \
		$(ICN) render --env $$id --policy pretrained --cycles 8 --fps 2 --seed 1 --out ids/$$id.gif \
		|| exit; done

bench:
	$(ICN) bench --out bench
