"""The words of the made-up news. Every place and organisation is invented, and no person is named.

In a headline, `{place}` and `{firm}` are its story's own, `{n}` is a number, `{it}` is the story's subject,
and `[a|b]` is drawn anew for each message.
"""

from typing import NamedTuple


class Plot(NamedTuple):
    """A kind of story: what it may be about, and the ways to report it."""

    subjects: str
    headlines: tuple[str, ...]


NAME_STARTS = "Quil Vorn Zeph Drav Ombr Thess Yarv Brav Kezz Ulth Fenz Grov Jorv Plov Wrim Skov Nuv Ilth"
PLACE_ENDS = "enwick ermoor ishaven owmere adale inholt esby omouth afell enford ustead ibrook"
FIRM_ENDS = "onix ivara utek ellix omatic aluna"

SOURCES = ("The Daily Figment", "Made-Up Wire", "Imaginary Post", "Fable Radio", "The Pretend Times")
OPENERS = ("Breaking: ", "Update: ", "Live: ", "Just in: ", "Watch: ")

PLOTS = (
    Plot("river|canal|reservoir", (
        "{place} {it} [bursts|breaks] its banks as flood [waters|levels] [rise|climb] overnight",
        "Flood forces {n} families from homes along the {place} {it}",
        "[Crews|Volunteers] stack sandbags as {it} flood [nears|reaches] central {place}",
        "{place} flood: boats rescue [residents|families] cut off by the {it}",
        "[Schools|Roads] shut in {place} after worst {it} flood in {n} years",
    )),
    Plot("ferry|tram|railway", (
        "{place} {it} workers [begin|launch] strike over pay",
        "{it} strike [strands|delays] [thousands of|morning] commuters in {place}",
        "Union [rejects|weighs] pay offer as {place} {it} strike [spreads|drags on]",
        "Pay talks [resume|stall] in bid to end {place} {it} strike",
        "{place} commuters take to bicycles as strike halts {n} {it} services",
    )),
    Plot("Viking|medieval|pirate", (
        "Divers [find|discover] {it} shipwreck off the {place} coast",
        "{it} shipwreck near {place} yields {n} [silver|gold] coins",
        "Archaeologists call {place} {it} shipwreck [astonishingly|almost perfectly] preserved",
        "First [pictures|scans] of {place} shipwreck show {it} cargo intact",
        "Divers raise [anchor|bell] from {it} shipwreck in {place} bay",
    )),
    Plot("kettles|scooters|toasters", (
        "{firm} recalls {n},000 {it} over overheating [fault|fears]",
        "[Owners|Customers] told to unplug {firm} {it} as recall widens",
        "{firm} [apologises|promises refunds] after overheating {it} prompt recall",
        "Safety watchdog [probes|questions] {firm} over slow recall of {it}",
        "{firm} recall: how to check whether your {it} are affected",
    )),
    Plot("Rovers|Wanderers|Athletic", (
        "{place} {it} win the cup final with [last-minute|stoppage-time] goal",
        "Underdogs {place} {it} lift first cup in {n} years",
        "Fans [pack|fill] the streets as {place} {it} bring the cup home",
        "Late goal [seals|clinches] cup final shock for {place} {it}",
        "{place} plans victory parade for cup winners {it}",
    )),
    Plot("comet|asteroid", (
        "{place} observatory [spots|discovers] [bright|green] {it} heading past Earth",
        "Astronomers in {place} say new {it} will be visible for {n} nights",
        "Where and when to see the {place} {it}, according to astronomers",
        "Stargazers [flock to|queue at] {place} observatory for a glimpse of {it}",
        "Astronomers release [sharpest|first] image of {it} found at {place} observatory",
    )),
    Plot("llamas|penguins|flamingos", (
        "{n} {it} escape from {place} zoo through an open gate",
        "Runaway {it} [stop traffic|invade market] in {place} after zoo escape",
        "{place} zoo keepers [chase|round up] {it} after dawn escape",
        "Escape of {it} leaves {place} zoo [red-faced|checking its fences]",
        "Zoo asks {place} residents not to feed runaway {it}",
    )),
    Plot("substation|transformer", (
        "Blackout [hits|darkens] {place} after {it} failure",
        "{n},000 homes without power in {place} blackout",
        "Engineers [race|work through the night] to restore power to {place} as blackout continues",
        "{place} hospital runs on generators as {it} blackout cuts power",
        "Ageing {it} blamed for {place} power blackout",
    )),
    Plot("chipmaker|brewer|insurer", (
        "{firm} [agrees|moves] to buy rival {it} in {n} billion takeover",
        "{firm} shares [jump|soar] on takeover bid for {it}",
        "Regulators to [examine|review] {firm} takeover of rival {it}",
        "Investors [back|split over] {firm} bid as {it} takeover vote nears",
        "What the {n} billion {firm} takeover means for {it} staff",
    )),
    Plot("mayoral|council", (
        "Recount ordered as {place} {it} election ends {n} votes apart",
        "{place} {it} election too close to call as recount [begins|goes on]",
        "Box of uncounted ballots [found|turns up] during {place} election recount",
        "Record turnout in {place} {it} election [forces|leads to] recount",
        "Both camps claim {place} election victory ahead of recount",
    )),
    Plot("volcano", (
        "{place} {it} erupts, sending ash {n} km into the sky",
        "Flights [grounded|diverted] as ash from {place} {it} drifts [east|south]",
        "Villages evacuated as lava [pours|creeps] from {place} {it}",
        "Geologists warn {place} {it} could spew ash and lava for weeks",
        "Ash blankets farms after {place} {it} erupts again",
    )),
    Plot("painting|tapestry|violin", (
        "Thieves steal priceless {it} in {place} museum heist",
        "{place} museum heist: {it} gone in {n} seconds, police say",
        "Police [hunt|trace] van seen near {place} museum before {it} heist",
        "Museum offers reward for {it} taken in {place} heist",
        "Alarms were off during {it} heist, {place} museum admits",
    )),
    Plot("sodium|ceramic|seaweed", (
        "{firm} unveils {it} battery that charges in {n} seconds",
        "Researchers [hail|doubt] {firm} claim of {it} battery breakthrough",
        "{firm} to build factory for its fast-charging {it} battery",
        "Carmakers line up to test {firm} {it} battery",
        "Inside the lab behind the {firm} {it} battery breakthrough",
    )),
    Plot("suspension|harbour|toll", (
        "{place} {it} bridge closed after inspectors find cracks",
        "Cracks in {place} bridge will take {n} weeks to repair",
        "Drivers face long detours as cracks shut {place} {it} bridge",
        "Inspectors flagged {place} bridge cracks [months|years] ago, files show",
        "Emergency repair of cracks [starts|approved] on {place} {it} bridge",
    )),
    Plot("humpback|minke", (
        "Rescuers [battle|rush] to free {it} whale stranded on {place} beach",
        "Stranded {it} whale draws crowds to {place} beach",
        "High tide is best hope for stranded {place} whale, vets say",
        "{n} rescuers keep stranded whale wet on {place} beach",
        "Tugboat joins effort to refloat {it} whale stranded at {place}",
    )),
    Plot("banking|payments|booking", (
        "{firm} outage locks millions out of {it} app",
        "{firm} blames [botched|faulty] software upgrade for {it} app outage",
        "Users [fume|left waiting] as {firm} app outage passes {n} hours",
        "{firm} says no data was lost in {it} app outage",
        "{firm} pledges compensation for {it} app outage",
    )),
    Plot("forest|moorland|hillside", (
        "Wildfire [sweeps|tears] through {it} above {place}",
        "{n} firefighters hold {it} wildfire at the edge of {place}",
        "Strong winds push {place} wildfire toward [vineyards|campsites], firefighters warn",
        "Wildfire smoke [chokes|shrouds] {place} as {it} burns",
        "Helicopters join firefighters against {place} {it} wildfire",
    )),
    Plot("asthma|migraine|hay fever", (
        "{firm} {it} drug cuts symptoms by {n} percent in trial",
        "Doctors [welcome|cautious on] trial results for {firm} {it} drug",
        "{firm} seeks approval for {it} drug after successful trial",
        "Patients in {firm} drug trial describe life without {it}",
        "{firm} {it} drug could reach pharmacies next spring, trial team says",
    )),
    Plot("dinosaur|mammoth|pterosaur", (
        "Quarry workers unearth {it} fossil near {place}",
        "{place} {it} fossil may be a new species, scientists say",
        "Near-complete {it} skeleton is {place} quarry's biggest fossil yet",
        "Digging halts at {place} quarry as {it} fossil emerges",
        "Scientists count {n} bones in {place} {it} fossil",
    )),
    Plot("weather|mapping|relay", (
        "{firm} rocket carries {n} {it} satellites into orbit",
        "Lift-off: {firm} rocket reaches orbit at [second|third] attempt",
        "{firm} lands rocket booster after putting {it} satellites in orbit",
        "{firm} confirms contact with {it} satellites after rocket launch",
        "Cheers in mission control as {firm} rocket makes orbit",
    )),
    Plot("pumpkin|cheese|pancake", (
        "Giant {it} breaks world record at {place} festival",
        "{place} festival judges weigh giant {it} at {n}0 kilos",
        "Crane needed to lift giant {it} at {place} festival",
        "Rival town disputes {place} festival's giant {it} record",
        "Giant {it} to be shared among {place} festival visitors",
    )),
    Plot("rent|housing", (
        "Thousands march in {place} {it} protest",
        "{place} tenants protest as {it} costs rise {n} percent",
        "{it} protest camp grows outside {place} town hall",
        "{place} promises {it} cap after tenants protest",
        "Landlords and tenants to meet after {place} {it} protest",
    )),
)  # fmt: skip
