"""Finding the stories among a window's events. docs/stories.md explains the method.

baseline   how far each term is in excess of what the topic usually says
thinning   which events of a segment are kept, and how many others each stands for
grouping   from the retained events to groups of similar ones
membership how well each event tells of its group
ranking    which groups are stories, and what each weighs
clusters   those three steps, run on a window
naming     the id and the item that stay with a story while it lasts
figures    a story's sources, timeline and trend
model      all of that at one moment, as the function that greedy maximises
"""
