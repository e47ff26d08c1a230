_target_: spsa_torch.RSPSA
lr: ${oc.select:hints.first_step,0.05} # the first step size
etas: [0.9, 1.1] # a step size shrinks by the first when its slope flips, and else grows
step_sizes: ${oc.select:hints.step_sizes,[0.01,0.1]} # the smallest and the largest
coupling: ${oc.select:hints.coupling,2.0} # probe width over step size; to uncouple, set null and give perturbation_size
perturbation_size: null
perturbations: ${oc.select:batch.perturbations,500}
evaluations: ${oc.select:batch.evaluations,20} # deals for each side of each perturbation
