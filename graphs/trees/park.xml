<?xml version="1.0" encoding="UTF-8"?>
<!-- Drive a car to the goal's pose. It cannot turn on the spot, so its remedies go straight. -->
<root BTCPP_format="4" main_tree_to_execute="Park">
  <include path="navigate.xml"/> <!-- for its subtree Plan -->

  <BehaviorTree ID="Park">
    <Sequence name="Park">
      <SubTree ID="Plan" name="CheckTheGoal" _autoremap="true"/>
      <RecoveryNode name="KeepTrying" number_of_retries="9">
        <PipelineSequence name="Drive">
          <RateController hz="1">
            <SubTree ID="Plan" _autoremap="true"/>
          </RateController>
          <FollowPath path="{path}"/>
        </PipelineSequence>
        <ReactiveFallback name="Recover">
          <GoalUpdated/>
          <RoundRobin name="Remedies" wrap_around="true">
            <!-- The planner takes a car that has stood for two seconds to need a new path. -->
            <Sequence name="StartAfresh">
              <ClearEntireCostmap name="ForgetNearbyObstacles" service_name="local"/>
              <Wait wait_duration="2.5"/>
            </Sequence>
            <BackUp backup_dist="0.25" backup_speed="0.1"/>
            <DriveOnHeading dist_to_travel="0.25" speed="0.1"/>
          </RoundRobin>
        </ReactiveFallback>
      </RecoveryNode>
    </Sequence>
  </BehaviorTree>
</root>
